"""Adjustments of one survey under other settings, which the studies are made of."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import msgspec
import numpy as np

from misclose.engine.networks.weights.gnss import EMPIRICAL
from misclose.engine.quality.outcome import NetworkRun, Outcome, Progress
from misclose.engine.settings.ledger import Key
from misclose.engine.settings.sections import Settings
from misclose.engine.survey.observations import REJECTED, Kind
from misclose.engine.survey.whole import Survey

UNHELD = {"datum.control": "minimal", "tests.reject": False}
# Times that the search for outliers goes on behind those that it could not tell apart.
MOST_ROUNDS = 4


@dataclass(frozen=True)
class Cleaned:
    """A survey without its outliers, and its minimally constrained adjustment."""

    survey: Survey
    outcomes: list[Outcome]
    # The same, but the observations that the data cannot tell apart are all still in it.
    with_ties: Survey

    @property
    def outliers(self) -> int:
        return rejected_in(self.survey)


def rejected_in(survey: Survey) -> int:
    return sum(int((table.column("exclusion") == REJECTED).sum()) for table in survey.tables.values())


def rounded(value: float, digits: int = 4) -> float:
    return float(f"{value:.{digits}g}")


def changed(settings: Settings, values: Mapping[str, Any]) -> Settings:
    """`values` maps keys such as "gnss.scale" to their new values."""
    for key, value in values.items():
        section, name = key.split(".")
        new = msgspec.structs.replace(getattr(settings, section), **{name: value})
        settings = msgspec.structs.replace(settings, **{section: new})
    return settings


def acting(values: Mapping[str, Any], settings: Settings, used: Collection[Key]) -> dict[str, Any]:
    """Those of `values` that are `used`. A GNSS weight in `settings` that they leave idle goes back to its default."""
    kept = {key: value for key, value in values.items() if key in used}
    if any(key.startswith("gnss.") for key in values):
        default = Settings().gnss
        for name in ("model", "scale", *EMPIRICAL):
            if f"gnss.{name}" not in used and getattr(settings.gnss, name) != getattr(default, name):
                kept[f"gnss.{name}"] = getattr(default, name)
    return kept


def largest_first(outcome: Outcome) -> tuple[int, str]:
    """A key for sorting networks, which does not depend on the order of the input."""
    part = outcome.solution.model.part
    return -len(part.stations), min(part.names)


def trial(survey: Survey, settings: Settings, progress: Progress = lambda _: None) -> list[Outcome]:
    return list(NetworkRun(survey, settings, progress))


def only(survey: Survey, kinds: tuple[Kind, ...]) -> Survey:
    return replace(survey, tables={kind: table for kind, table in survey.tables.items() if kind in kinds})


def without_outliers(survey: Survey, settings: Settings, progress: Progress) -> Cleaned:
    """The survey less its outliers. Of observations that the tests cannot tell apart, one is left out.

    Which of such a set is wrong stays unknown, but the fit is the same without any one of them.
    """
    rejecting = changed(settings, {**UNHELD, "tests.reject": True})
    ties: list[tuple[Kind, int]] = []
    for rounds_left in reversed(range(MOST_ROUNDS)):
        numbered = {kind: one.with_columns(row=np.arange(len(one))) for kind, one in survey.tables.items()}
        outcomes = trial(replace(survey, tables=numbered), rejecting, progress)
        tables = dict(survey.tables)
        for outcome in outcomes:
            for table in outcome.solution.tables if outcome.rejected else ():
                if "row" in table.optional:
                    tables[table.kind] = tables[table.kind].rejecting(
                        table.column("row")[table.column("exclusion") == REJECTED]
                    )
        suspects = [one for outcome in outcomes for one in _spare_suspects(outcome)] if rounds_left else []
        for kind, row, is_tie in suspects:
            tables[kind] = tables[kind].rejecting(np.array([row]))
            ties += [(kind, row)] * is_tie
        survey = replace(survey, tables=tables)
        if not suspects:
            break
    tables = dict(survey.tables)
    for kind, row in ties:
        tables[kind] = tables[kind].rejecting(np.array([row]), reason=-1)
    return Cleaned(survey, outcomes, replace(survey, tables=tables))


def _spare_suspects(outcome: Outcome) -> Iterator[tuple[Kind, int, bool]]:
    """Of each finding that leaves the network whole and tested: its first row in the survey, and whether it has more."""
    dof = outcome.solution.residuals.dof
    for finding in outcome.screening.findings:
        table, row = outcome.solution.locate(finding.numbers[0])
        # An observation that alone holds some station takes fewer degrees of freedom with it than it has components.
        if 0 < finding.dof_without == dof - table.kind.component_count and "row" in table.optional:
            yield table.kind, int(table.column("row")[row]), len(finding.numbers) > 1
        dof = finding.dof_without


def pooled_fit(outcomes: list[Outcome]) -> tuple[float, int]:
    """vᵀPv and the degrees of freedom of several networks together."""
    fits = [outcome.solution.residuals for outcome in outcomes]
    return sum(fit.vtpv for fit in fits), sum(fit.dof for fit in fits)
