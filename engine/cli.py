"""The `qaudal` command: one sub-command for each job, and one flag for each of its keywords."""

import argparse
import io
import json
import signal
import sys
from collections.abc import Sequence
from textwrap import fill
from typing import Any

from .. import __version__
from .api import find_job, jobs
from .api.job import Job, Parameter
from .api.job.description import by_group, facts, holds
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

    def error(self, message: str) -> None:
        self._print(tr("Error: {message}", message=message))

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
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a file on Windows may have no ³ for the help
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
    for job in jobs().values():
        command = commands.add_parser(
            job.name.replace("_", "-"),
            help=job.title,
            description="\n\n".join(fill(paragraph, 78) for paragraph in job.help),
            usage="%(prog)s [options]",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,  # a new flag would break the scripts that used an abbreviation
        )
        _add_flags(command, job)
    return parser


def _add_flags(command: argparse.ArgumentParser, job: Job) -> None:
    command.set_defaults(job=job.name)
    command.add_argument("--language", choices=["en", "es"], help="of messages and reports")
    command.add_argument("--quiet", action="store_true", help="log only warnings and errors")
    for title, members in by_group(job).items():
        group = command.add_argument_group(title)
        for each in (each for each in members if each.in_scripts):
            text = f"{each.label}. {each.help} [{facts(each)}]".replace("%", "%%")
            group.add_argument(_flag(each.name), help=text, **_options(each))
    for name in job.ignores:
        command.add_argument(_flag(name), metavar="ANY", help="has no effect in this job")
    group = command.add_argument_group("Outputs")
    for output in job.saved:
        text = f"{output.label} [{holds(output)}]".replace("%", "%%")
        group.add_argument(_flag(output.keyword), metavar="FILE", help=text)


def _flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def _options(each: Parameter) -> dict[str, Any]:
    """Values stay text: the job converts them, as it does for the library."""
    if each.form == "flag":
        return {"action": argparse.BooleanOptionalAction}
    if each.presets:
        return {"metavar": "NAME|FILE"}
    return {"metavar": "FILE" if each.form in ("layer", "edited", "raster") else each.form.upper()}


if __name__ == "__main__":
    sys.exit(main())
