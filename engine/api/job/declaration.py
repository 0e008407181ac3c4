"""A job: what it is called, what it takes and what it gives."""

import inspect
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from enum import Enum
from functools import cached_property
from importlib import import_module
from typing import Any

from ...runtime.i18n import translatable
from .outputs import Output, PlanFile, Value
from .parameters import Parameter, parameters_of


class Section(Enum):
    """The toolbox's groups."""

    ANALYSIS = translatable("Analysis")
    DESIGN = translatable("Design")
    NETWORK = translatable("Network data")


@dataclass(frozen=True, eq=False)
class Job:
    """Its steps are `run` in the module of its name.

    Besides `feedback`, `run` takes dataclasses, whose fields are filled from the parameters of the
    same names. They are the declared groups, or the engine's own, such as `Budget`.
    """

    name: str  # in the library and on the command line
    algorithm: str  # its id in Processing; empty for none
    title: str
    section: Section
    _: KW_ONLY
    help: Sequence[str]  # paragraphs
    takes: Sequence[type | Sequence[Parameter]]  # groups, or `only` some of one, in dialog order
    gives: Sequence[Output]
    changes: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # to shared parameters
    ignores: Sequence[str] = ()  # keywords that scripts may still pass, and that do nothing

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        groups = (parameters_of(part) if isinstance(part, type) else part for part in self.takes)
        declared = {each.name: each for group in groups for each in group}
        return declared | {n: replace(declared[n], **how) for n, how in self.changes.items()}

    @cached_property
    def keywords(self) -> dict[str, inspect.Parameter]:
        """The parameters as Python has them."""
        kind, empty = inspect.Parameter.KEYWORD_ONLY, inspect.Parameter.empty
        return {
            name: inspect.Parameter(
                name,
                kind,
                default=empty if each.required else each.default,
                annotation=each.annotation,
            )
            for name, each in self.parameters.items()
            if each.in_scripts
        } | {name: inspect.Parameter(name, kind, default=None) for name in self.ignores}

    @property
    def saved(self) -> list[Output]:
        """The layers and files that a script can ask for."""
        return [output for output in self.gives if not isinstance(output, Value | PlanFile)]

    @property
    def outputs(self) -> list[str]:
        """The names of its layers and files."""
        return [output.name for output in self.saved]

    def texts(self) -> Iterator[str]:
        """All that needs a translation. Symbols, such as m and L/s, need none."""
        yield from (self.title, *self.help, *(output.label for output in self.gives))
        for each in self.parameters.values():
            yield from (each.label, each.help, each.group)
            yield from (label for value, label in each.choices.items() if label != value)
            if " " in each.unit or each.unit in ("days", "years"):
                yield each.unit

    def __call__(self, network: Any = None, **given: Any) -> Any:
        """Check the keywords, take the steps, and save the outputs that were asked for."""
        # By name, because running needs packages that a dialog must open without.
        running = import_module(".running", __package__)
        return running.run(self, {"network": network, **given})
