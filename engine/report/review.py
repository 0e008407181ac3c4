"""A design against usual values, whatever was asked of it; and what its criteria cost."""

from dataclasses import dataclass, replace

import numpy as np

from ..analysis.limits import KINDS, TELESCOPING, Kind, limits_for, sized_pipes
from ..network.ids import user_names
from ..network.model import PipeState
from ..runtime.errors import listed
from ..runtime.i18n import tr
from ..sizing.inputs.presets import GENERAL
from ..sizing.problem.works import works
from ..sizing.result import Sizing
from ..sizing.verdict import money
from ..tables.si import from_si
from .content import Block, Column, Section, Sheet

REVIEWED = ("max_velocity", "max_gradient")


@dataclass(frozen=True)
class Remark:
    kind: Kind
    pipes: tuple[str, ...]  # that go beyond the usual value, the worst first
    worst: float  # in the kind's unit; NaN for telescoping

    @property
    def parameter(self) -> str:
        """As a dialog labels it, and as a script names it."""
        label = (
            tr("Sizes never grow along the flow")
            if self.kind is TELESCOPING
            else tr(self.kind.label)
        )
        return f"{label} ({self.kind.name.upper()})"

    @property
    def usual(self) -> str:
        if self.kind is TELESCOPING:
            return tr("Never wider")
        return f"{from_si(GENERAL[self.kind.name], self.kind.unit):g} {self.kind.unit}"


@dataclass(frozen=True)
class Review:
    laid: int  # pipes
    remarks: tuple[Remark, ...]
    cost: float
    bare_cost: float | None  # with the pressure limits alone

    def lines(self) -> list[str]:
        """For the log."""
        found = [self._sentence(remark) for remark in self.remarks if remark.pipes]
        if self.remarks and not found:
            found.append(
                tr(
                    "Review: no sized pipe is over {speed} or {loss}, or wider than the pipes that "
                    "feed it.",
                    speed=self.remarks[0].usual,
                    loss=self.remarks[1].usual,
                )
            )
        return [*found, *self._price()]

    def section(self) -> Section:
        remarks = self.remarks
        labels = [tr("Velocity"), tr("Head loss"), tr("Size along the flow")]
        worst = ["" if np.isnan(r.worst) else f"{r.worst:.3g} {r.kind.unit}" for r in remarks]
        columns = [
            Column(tr("Check"), labels),
            Column(tr("Usual limit"), [remark.usual for remark in remarks]),
            Column(tr("Pipes beyond it"), [len(remark.pipes) for remark in remarks], 0),
            Column(tr("Worst"), worst),
            Column(tr("Parameter that binds it"), [remark.parameter for remark in remarks]),
            Column(tr("Pipes"), [listed(r.pipes) if r.pipes else "" for r in remarks]),
        ]
        text = tr(
            "The {count} sized {count:pipe|pipes} against usual values, whatever limits were asked "
            "for. Your code of practice may have others.",
            count=self.laid,
        )
        blocks: list[Block] = [text, Sheet("", columns), *self._price()]
        return Section(tr("Review"), blocks)

    def _sentence(self, remark: Remark) -> str:
        values = {"count": len(remark.pipes), "total": self.laid, "name": remark.kind.name.upper()}
        if remark.kind is TELESCOPING:
            return tr(
                "Review: {count} of {total} sized pipes {count:is|are} wider than every pipe that "
                "feeds {count:it|them}. {name} would prevent that.",
                **values,
            )
        return tr(
            "Review: {count} of {total} sized pipes {count:is|are} over the usual {usual} (the "
            "worst: {worst:.3g}). {name} would limit that.",
            usual=remark.usual,
            worst=remark.worst,
            **values,
        )

    def _price(self) -> list[str]:
        if not self.bare_cost:
            return []
        extra = self.cost - self.bare_cost
        return [
            tr(
                "The design criteria add {extra} ({share:.1f}%) to the cost. With the pressure "
                "limits alone, a shorter search found a design for {cost}.",
                extra=money(extra),
                share=from_si(extra / self.bare_cost, "%"),
                cost=money(self.bare_cost),
            )
        ]


def review(sizing: Sizing, bare_cost: float | None = None) -> Review:
    """It has no remarks if no pipe is laid, or if EPANET could not balance the design."""
    check, laid = sizing.checks[0], works(sizing.problem, sizing.design).size >= 0
    network = check.case.network
    if not laid.any() or not check.converged:
        return Review(0, (), sizing.cost, None)
    new = network.with_links(state=np.where(laid, PipeState.DESIGN, PipeState.EXISTING))
    usual = limits_for(new, **{name: GENERAL[name] for name in REVIEWED})  # type: ignore[arg-type]
    smallest = sizing.problem.catalogue.diameter[0]
    usual = replace(usual, telescoping=np.where(sized_pipes(new), smallest, np.inf))
    judged = replace(check, case=replace(check.case, limits=usual))
    breaches, remarks = {breach.code: breach for breach in judged.breaches}, []
    for kind in (*(each for each in KINDS if each.name in REVIEWED), TELESCOPING):
        breach, worst = breaches.get(kind.code), np.nan
        if breach and kind is not TELESCOPING:
            worst = from_si(GENERAL[kind.name], kind.unit) + breach.excess[0]
        pipes = user_names(network.links, breach.rows) if breach else ()
        remarks.append(Remark(kind, pipes, worst))
    return Review(len(user_names(network.links, laid)), tuple(remarks), sizing.cost, bare_cost)
