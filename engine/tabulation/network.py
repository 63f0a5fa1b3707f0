"""The summary of one solved network."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import msgspec
import numpy as np

from misclose.engine.basics.arrays import BoolArray
from misclose.engine.networks.model import Model
from misclose.engine.quality.accuracy import accuracy_scale
from misclose.engine.quality.checks.benchmarks import Routes
from misclose.engine.quality.checks.check import Checks
from misclose.engine.quality.checks.closures import closure_checks, closures_of, has_closures
from misclose.engine.quality.checks.control import check_points, compare_control
from misclose.engine.quality.checks.dependence import dependent_baselines
from misclose.engine.quality.checks.tolerances import tolerance_checks
from misclose.engine.quality.checks.unchecked import checked_marks, unchecked_stations
from misclose.engine.quality.diagnosis.likely_cause import diagnose
from misclose.engine.quality.fit import passing_range, verdict
from misclose.engine.quality.outcome import Outcome
from misclose.engine.quality.plausibility import question_place
from misclose.engine.result.summary import Histogram, Network, Relevel
from misclose.engine.settings.ledger import Remarks
from misclose.engine.survey.observations import BASELINE, HEIGHT_DIFFERENCE
from misclose.engine.tabulation.accuracy import asked_pairs, observed_pairs, summarise
from misclose.engine.tabulation.checks import MOST_LISTED, CheckRows, check_columns, tally, worst_rows
from misclose.engine.tabulation.columns import Columns
from misclose.engine.tabulation.combined import geoid_fit
from misclose.engine.tabulation.observations import observation_columns
from misclose.engine.tabulation.stations import station_columns
from misclose.engine.tabulation.suspects import describe_findings

HISTOGRAM_EDGES = np.linspace(-6, 6, 25)
MOST_REJECTED_DESCRIBED = 100
# Comparing the control costs a second solution. Above this many stations it waits for a sign of trouble.
ALWAYS_COMPARED = 1000
# Such a sign: the tests of the observations at control marks are this many times those of the rest.
STRAIN = 1.2
# For the ledger. A tolerance for loops counts from the first observation, since loops come as the work goes on.
_TOLERANCES = {
    BASELINE: ("gnss.repeat_tolerance_mm", "gnss.loop_tolerance_mm"),
    HEIGHT_DIFFERENCE: ("levelling.tolerance_mm_per_sqrt_km",),
}
_SETTINGS_OF_CHECKS = {
    "benchmark pair": ("levelling.benchmark_tolerance_mm_per_sqrt_km",),
    "horizontal tolerance": ("accuracy.horizontal_mm",),
    "vertical tolerance": ("accuracy.vertical_mm",),
    "relative tolerance": ("accuracy.relative_mm", "accuracy.relative_ppm"),
}


@dataclass(frozen=True)
class NetworkReport:
    summary: Network
    stations: Columns
    observations: list[Columns]
    checks: CheckRows
    # By kind: the marks of the checks that failed, worst first.
    failed: dict[str, list[tuple[str, ...]]]
    # For each station: whether a wrong observation there would show.
    checked: BoolArray
    # Whether control, and not only rough coordinates or none, gives its positions and its heights.
    is_tied_across: bool
    is_tied_in_height: bool
    remarks: Remarks


def report_network(outcome: Outcome, thorough: bool = False) -> NetworkReport:
    solution, screening = outcome.solution, outcome.screening
    model, residuals = solution.model, solution.residuals
    confidence = model.settings.tests.confidence
    control = compare_control(solution) if thorough or _control_is_in_question(outcome) else None
    independent = check_points(solution)
    stations, remarks = station_columns(solution)
    remarks.problems += question_place(solution)
    observations = list(observation_columns(solution, screening))
    pairs = observed_pairs(observations)
    checked = checked_marks(outcome)
    checks = [
        *_observation_checks(outcome),
        unchecked_stations(outcome, checked),
        *([control.checks] if control else []),
        *([independent[0]] if independent else []),
        *tolerance_checks(stations, pairs, model.part.survey.names, model.settings.accuracy),
    ]
    checks = [one for one in checks if len(one.size)]
    summary = Network(
        kind=model.kind,
        status=verdict(residuals.vtpv, residuals.dof, confidence),
        dof=residuals.dof,
        defect=solution.datum.defect,
        vtpv=residuals.vtpv,
        variance_factor=residuals.variance_factor,
        chi2=passing_range(residuals.dof, confidence),
        station_count=len(model.part.stations),
        observation_count=sum(int(table.active.sum()) for table in solution.tables),
        axes=model.axes,
        datum=solution.datum.description,
        weights=model.weights,
        accuracy=summarise(stations),
        relative_accuracy=summarise(pairs),
        pairs=tuple(asked_pairs(solution)),
        histogram=_histogram(observations, residuals.variance_factor),
        suspects=describe_findings(solution, zip(screening.findings, screening.blunders, strict=True)),
        more_suspects=not screening.complete,
        rejected_count=len(outcome.rejected),
        rejected=describe_findings(solution, outcome.rejected[:MOST_REJECTED_DESCRIBED]),
        checks=tuple(map(tally, checks)),
        operations=_operations(model),
        geoid_fit=geoid_fit(solution),
        accuracy_scale=accuracy_scale(solution),
        check_points=independent[1] if independent else None,
    )
    cause, diagnosis = diagnose(summary, outcome, control)
    failed = {
        one.kind: [
            tuple(one.marks(row))
            for row in worst_rows(one, MOST_LISTED).tolist()
            if one.size[row] > one.tolerance[row]
        ]
        for one in checks
    }
    relevel = _to_level_again(summary, failed) if model.kind == "levelling" else ()
    summary = msgspec.structs.replace(summary, cause=cause, diagnosis=diagnosis, relevel=relevel)
    remarks.used |= {("accuracy.pairs", (pair.start, pair.end)) for pair in summary.pairs}
    remarks.used |= {key for one in checks for key in _SETTINGS_OF_CHECKS.get(one.kind, ())}
    remarks.used |= {
        key for kind in model.tables if model.kind != "terrestrial" for key in _TOLERANCES.get(kind, ())
    }
    return NetworkReport(
        summary,
        stations,
        observations,
        list(map(check_columns, checks)),
        failed,
        checked,
        model.is_tied_across
        and (
            BASELINE in model.tables
            or model.kind == "gnss"
            or len(model.control) > 1
            or not solution.datum.defect
        ),
        model.is_tied_in_height,
        remarks,
    )


def _operations(model: Model) -> tuple[str, ...]:
    survey = model.part.survey
    if model.axes != "enu":
        return ()
    return (*survey.operations, survey.framed_grid.description) if survey.framed_grid else survey.operations


def _to_level_again(network: Network, failed: dict[str, list[tuple[str, ...]]]) -> tuple[Relevel, ...]:
    """Failed repeats, then suspects, then the sides of failed loops that neither of those explains."""
    reasons: dict[frozenset[str], Relevel] = {}

    def add(start: str, end: str, reason: str) -> None:
        reasons.setdefault(frozenset((start, end)), Relevel(start=start, end=end, reason=reason))

    for start, end in failed.get("repeat", ()):
        add(start, end, "its runs disagree")
    for suspect in (*network.suspects, *network.rejected):
        for one in suspect.observations:
            if one.end:
                add(
                    one.start,
                    one.end,
                    "an outlier" if len(suspect.observations) == 1 else "may be the outlier",
                )
    for marks in failed.get("loop", ()):
        sides = list(pairwise([*marks, marks[0]]))
        if not any(frozenset(side) in reasons for side in sides):
            for side in sides:
                add(*side, "its loop does not close")
    return tuple(reasons.values())[:MOST_LISTED]


def _control_is_in_question(outcome: Outcome) -> bool:
    solution = outcome.solution
    if not solution.model.control:
        return False
    if len(solution.coordinates) <= ALWAYS_COMPARED:
        return True
    is_held = np.zeros(len(solution.coordinates), bool)
    is_held[[point.node for point in solution.model.control]] = True
    at_control = np.concatenate([is_held[table.stations].any(axis=1) for table in solution.tables])
    values, tested = outcome.screening.test_value, outcome.screening.rank > 0
    if not (tested & ~at_control).any() or not (tested & at_control).any():
        return True
    elsewhere = values[tested & ~at_control].mean()
    # Where the weights are wrong throughout, that comes first, unless the control stands out all the same.
    fits_elsewhere = elsewhere < 2 * outcome.screening.rank[tested].mean()
    strained = values[tested & at_control].mean() > (STRAIN if fits_elsewhere else 2.5 * STRAIN) * elsewhere
    excess = solution.residuals.vtpv - solution.residuals.dof
    leading = [finding for finding in outcome.screening.findings[:1] if finding.test_value > excess / 10]
    return bool(strained or any(at_control[finding.numbers[0]] for finding in leading))


def _observation_checks(outcome: Outcome) -> Iterator[Checks]:
    solution = outcome.solution
    for table in solution.tables if solution.model.kind != "terrestrial" else ():
        if has_closures(solution.model, table):
            closures = outcome.closures.get(table.kind) or closures_of(solution.model.part, table)
            yield from closure_checks(solution, table, closures)
        released = solution.model.settings.datum.release
        known = sum(
            point.name not in released for point in (*solution.model.control, *solution.model.check_points)
        )
        if (
            table.kind == HEIGHT_DIFFERENCE
            and solution.model.kind == "levelling"
            and table.active.any()
            and known > 1
        ):
            yield Routes(solution.model, table).checks()
        if table.kind == BASELINE:
            yield dependent_baselines(solution.model.part, table)


def _histogram(observations: list[Columns], variance_factor: float | None) -> Histogram | None:
    if not variance_factor:
        return None
    # An observation of one component counts once, along however many axes it is shown.
    parts = [one["w" if np.isnan(one["observed"][0, 1]) else "w_local"] for one in observations if "w" in one]
    w = np.concatenate([part.ravel() for part in parts])
    tau = np.clip(w[~np.isnan(w)] / np.sqrt(variance_factor), HISTOGRAM_EDGES[0], HISTOGRAM_EDGES[-1])
    counts, _ = np.histogram(tau, len(HISTOGRAM_EDGES) - 1, (HISTOGRAM_EDGES[0], HISTOGRAM_EDGES[-1]))
    return Histogram(edges=tuple(HISTOGRAM_EDGES.tolist()), counts=tuple(counts.tolist()))
