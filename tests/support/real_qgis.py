"""The built zip in the real QGIS executables, which can fail where pytest's Python does not."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from dataclasses import dataclass
from pathlib import Path
from zipfile import ZipFile

from qaudal.scripts.build_zip import build_zip

SETTINGS = """\
[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
NewsFeed\\httpfeedqgisorg\\disabled=true
[app]
news-feed\\items\\httpsfeedqgisorg\\disabled=true
plugin-manager\\automatically-check-for-updates=false
[qgis]
checkVersion=false
allowVersionCheck=false
showTips=false
[migration]
settings=true
fileVersion=2
[qaudal]
precompile=false
[locale]
overrideFlag=true
userLocale={language}
"""
PYTHON = Path(sys.base_prefix, "bin", "python3")  # QGIS's own, without the venv
ENABLED = "[PythonPlugins]\nqaudal=true\n"


@dataclass
class Outcome:
    code: int
    results: dict
    log: str  # every message, warning and error


class Qgis:
    """A profile of its own with the plugin installed. `bare` leaves out the venv and the plugin."""

    def __init__(self, folder, language="en", bare=False):
        self.folder = Path(folder)
        self.profile = self.folder / "profiles" / "default"
        (self.profile / "QGIS").mkdir(parents=True, exist_ok=True)
        settings = SETTINGS.format(language=language) + ("" if bare else ENABLED)
        (self.profile / "QGIS" / "QGIS3.ini").write_text(settings)
        self.zip = build_zip(self.folder / "qaudal.zip")
        self.environment = {
            **{k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "VIRTUAL_ENV")},
            "PATH": f"{PYTHON.parent}:{os.environ['PATH']}",
            "QT_QPA_PLATFORM": "offscreen",
            "QGIS_CUSTOM_CONFIG_PATH": str(self.folder),
        }
        if not bare:
            self.unpack()
            self.environment["PYTHONPATH"] = sysconfig.get_path("purelib")

    def unpack(self):
        with ZipFile(self.zip) as archive:
            archive.extractall(self.profile / "python" / "plugins")

    def command(self, algorithm, **parameters):
        """For `subprocess`, with `self.environment`. `algorithm` is an id or a model's path."""
        # Debian 12's wrapper script is broken.
        program = shutil.which("qgis_process.bin", path=PYTHON.parent) or "qgis_process"
        name = str(algorithm) if set(":.") & set(str(algorithm)) else f"qaudal:{algorithm}"
        pairs = [
            f"{key}={str(value).lower() if isinstance(value, bool) else value}"
            for key, value in parameters.items()
        ]
        return [program, "run", name, "--json", "--", *pairs]

    def attempt(self, algorithm, **parameters):
        """Run in `qgis_process`, whether or not it succeeds."""
        done = self._call(self.command(algorithm, **parameters), self.environment)
        start = done.stdout.find("{\n")
        answer = json.loads(done.stdout[start:]) if start >= 0 else {}
        lines = [line for kind in answer.get("log", {}).values() for line in kind]
        log = "\n".join([*lines, done.stderr, "" if answer else done.stdout])
        return Outcome(done.returncode, answer.get("results", {}), log)

    def run(self, algorithm, **parameters):
        outcome = self.attempt(algorithm, **parameters)
        assert outcome.code == 0 and "Traceback" not in outcome.log, outcome.log
        return outcome

    def desktop(self, script, timeout=300, screen="1440x900", **arguments):
        """Call `main(desk, **arguments)` of a script file in the real desktop, under Xvfb.

        `desk` is a `desk.Desk`. Arguments and the value returned pass as JSON.
        """
        answer = self.folder / "answer.json"
        answer.unlink(missing_ok=True)
        order = {"script": script, "arguments": arguments, "answer": answer}
        environment = self.environment | {
            "QT_QPA_PLATFORM": "xcb",
            "QAUDAL_DESK": json.dumps(order, default=str),
        }
        command = [
            *("xvfb-run", "-a", "-s", f"-screen 0 {screen}x24"),
            *("timeout", "-k", "5", str(timeout), "qgis", "--nologo", "--noversioncheck"),
            *("--profiles-path", self.folder, "--code", Path(__file__).with_name("desk.py")),
        ]
        done = self._call(command, environment)
        assert answer.exists(), f"QGIS ended ({done.returncode}) with no answer:\n{done.stderr}"
        outcome = json.loads(answer.read_text())
        assert not outcome["errors"], "\n".join(outcome["errors"])
        assert done.returncode == 0, f"QGIS did not end cleanly ({done.returncode}):\n{done.stderr}"
        return outcome["value"]

    def _call(self, command, environment):
        return subprocess.run(
            command, env=environment, capture_output=True, text=True, stdin=subprocess.DEVNULL
        )


if __name__ == "__main__":
    # To look at something: python -m qaudal.tests.support.real_qgis FOLDER SCRIPT [LANGUAGE]
    print(Qgis(Path(sys.argv[1]).resolve(), *sys.argv[3:]).desktop(Path(sys.argv[2]).resolve()))
