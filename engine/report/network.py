"""The summary of one solved network."""

from dataclasses import dataclass

import msgspec
import numpy as np

from misclose.engine.arrays import FloatArray
from misclose.engine.networks.solution import Solution
from misclose.engine.quality.accuracy import spread
from misclose.engine.quality.fit import passing_range, verdict
from misclose.engine.quality.suspects import Finding, Screening
from misclose.engine.report.columns import Columns
from misclose.engine.report.diagnosis import diagnose
from misclose.engine.report.observations import local_axes_of, observation_columns
from misclose.engine.report.stations import station_columns
from misclose.engine.result.summary import Accuracy, Histogram, Network, ObservationName, Suspect

HISTOGRAM_EDGES = np.linspace(-6, 6, 25)


@dataclass(frozen=True)
class NetworkReport:
    summary: Network
    stations: Columns
    observations: list[Columns]


def report_network(solution: Solution, screening: Screening) -> NetworkReport:
    model, residuals = solution.model, solution.residuals
    confidence = model.settings.tests.confidence
    stations = station_columns(solution)
    observations = list(observation_columns(solution, screening))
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
        accuracy=Accuracy(
            **{name: spread(stations[name]) for name in ("radius_95", "vertical_95") if name in stations}
        ),
        histogram=_histogram(observations, residuals.variance_factor),
        suspects=tuple(
            _suspect(solution, finding, blunder)
            for finding, blunder in zip(screening.findings, screening.blunders, strict=True)
        ),
    )
    return NetworkReport(
        msgspec.structs.replace(summary, diagnosis=diagnose(summary, screening)), stations, observations
    )


def name_observation(solution: Solution, number: int) -> ObservationName:
    table, row = solution.locate(number)
    part = solution.model.part
    start, *others = map(part.name, table.stations[row])
    return ObservationName(
        kind=table.kind.name,
        start=start,
        end=others[-1] if others else None,
        file=part.survey.files[int(table.file[row])],
        line=int(table.line[row]),
    )


def _suspect(solution: Solution, finding: Finding, blunder: FloatArray) -> Suspect:
    table, row = solution.locate(finding.numbers[0])
    local = (
        local_axes_of(table.take(slice(row, row + 1)), solution)[0] @ blunder[: table.kind.component_count]
    )
    return Suspect(
        observations=tuple(name_observation(solution, number) for number in finding.numbers),
        blunder=tuple(local[~np.isnan(local)].tolist()),
        test_value=finding.test_value,
        variance_factor_without=float(finding.vtpv_without / finding.dof_without)
        if finding.dof_without
        else None,
        status_without=verdict(
            finding.vtpv_without, finding.dof_without, solution.model.settings.tests.confidence
        ),
    )


def _histogram(observations: list[Columns], variance_factor: float | None) -> Histogram | None:
    if not variance_factor:
        return None
    w = np.concatenate([columns["w_local"].ravel() for columns in observations if "w_local" in columns])
    tau = np.clip(w[~np.isnan(w)] / np.sqrt(variance_factor), HISTOGRAM_EDGES[0], HISTOGRAM_EDGES[-1])
    counts, _ = np.histogram(tau, len(HISTOGRAM_EDGES) - 1, (HISTOGRAM_EDGES[0], HISTOGRAM_EDGES[-1]))
    return Histogram(edges=tuple(HISTOGRAM_EDGES.tolist()), counts=tuple(counts.tolist()))
