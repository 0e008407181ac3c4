"""Runs the benchmark named on the command line, or every one with its quick defaults."""

import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).parent
NAMES = sorted(
    path.stem for path in FOLDER.glob("[!_]*.py") if "\ndef main(" in path.read_text("utf-8")
)


def run(name, arguments=()):
    # A process each, so that one benchmark's memory is not charged to the next.
    print(f"\n## {name}\n", flush=True)
    return subprocess.call([sys.executable, "-m", f"qaudal.benchmarks.{name}", *arguments])


if len(sys.argv) == 1:
    sys.exit(max(run(name) for name in NAMES))
if sys.argv[1] not in NAMES:
    sys.exit(f"Benchmarks: {', '.join(NAMES)}")
sys.exit(run(sys.argv[1], sys.argv[2:]))
