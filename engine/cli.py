"""The `qaudal` command: one sub-command for each job, and one flag for each of its keywords."""

import argparse
import inspect
import json
import signal
import sys
from collections.abc import Sequence
from enum import Enum
from typing import Any

from .. import __version__
from .api import find_job, job_names
from .api.frame.coerce import plain
from .runtime.errors import QaudalError
from .runtime.feedback import Cancelled, Feedback
from .runtime.i18n import set_language, tr

BAD_INPUT, CANCELLED = 1, 130


class Console(Feedback):
    """The log goes to standard error, which leaves standard output to the result."""

    def __init__(self, quiet: bool) -> None:
        self.quiet = quiet
        self.interrupted = False

    def info(self, message: str) -> None:
        if not self.quiet:
            self._print(message)

    def warn(self, message: str) -> None:
        self._print(tr("Warning: {message}", message=message))

    def progress(self, fraction: float) -> None:
        if not self.quiet and sys.stderr.isatty():
            print(f"{fraction:4.0%}", end="\r", file=sys.stderr, flush=True)

    def cancelled(self) -> bool:
        return self.interrupted

    def interrupt(self, *_: object) -> None:
        """The first Ctrl+C keeps the best result so far; a second one stops at once."""
        self.interrupted = True
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    def _print(self, message: str) -> None:
        print(message, file=sys.stderr, flush=True)


def main(arguments: Sequence[str] | None = None) -> int:
    given = vars(_parser().parse_args(arguments))
    job, console = find_job(given.pop("job")), Console(given.pop("quiet"))
    if language := given.pop("language"):
        set_language(language)
    previous = signal.signal(signal.SIGINT, console.interrupt)
    try:
        result = job(**given, feedback=console)
    except QaudalError as error:
        print(error, file=sys.stderr)
        return BAD_INPUT
    except Cancelled:
        print(tr("Cancelled."), file=sys.stderr)
        return CANCELLED
    finally:
        signal.signal(signal.SIGINT, previous)
    print(json.dumps(dict(result.values), indent=2))
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="qaudal",
        description="Design drinking-water networks. Units: m, mm, L/s, m/s and seconds.",
    )
    parser.add_argument("--version", action="version", version=f"qaudal {__version__}")
    commands = parser.add_subparsers(required=True, metavar="JOB")
    for name in job_names():
        job = find_job(name)
        text = inspect.getdoc(job) or ""
        # No abbreviations: a new flag would break the scripts that used one.
        command = commands.add_parser(
            name.replace("_", "-"),
            help=text.partition("\n")[0].replace("%", "%%"),
            description=text,
            usage="%(prog)s [options]",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        command.set_defaults(job=name)
        for keyword in job.keywords.values():
            command.add_argument(_flag(keyword.name), **_options(keyword))
        outputs = command.add_argument_group("outputs")
        for output in job.outputs:
            outputs.add_argument(_flag(f"output_{output}"), metavar="FILE")
        command.add_argument("--language", choices=["en", "es"], help="of messages and reports")
        command.add_argument("--quiet", action="store_true", help="log warnings only")
    return parser


def _flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def _options(keyword: inspect.Parameter) -> dict[str, Any]:
    """Values stay text: the job converts them, as it does for the library."""
    kind, default = plain(keyword.annotation), keyword.default
    if kind is bool:
        return {"action": argparse.BooleanOptionalAction}
    notes = []
    if isinstance(kind, type) and issubclass(kind, Enum):
        notes.append(", ".join(member.name.lower() for member in kind))
    if default is keyword.empty:
        notes.append("required")
    elif default not in (None, "", ()):
        notes.append(f"default: {default.name.lower() if isinstance(default, Enum) else default}")
    shapes = {"float": "NUMBER", "int": "INTEGER", "Table": "FILE", "Path": "FILE"}
    shapes |= {"Sequence": "A,B", "tuple": "A,B", "Mapping": "A=B,C=D"}
    metavar = shapes.get(getattr(kind, "__name__", ""), keyword.name.upper())
    return {"metavar": metavar, "help": "; ".join(notes).replace("%", "%%")}


if __name__ == "__main__":
    sys.exit(main())
