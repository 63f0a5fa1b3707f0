"""Each subfolder adjusted alone, and the stations that two of them share compared."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from misclose.engine.quality.outcome import Outcome, Progress
from misclose.engine.result.record import Record
from misclose.engine.result.summary import Network, NetworkKind
from misclose.engine.settings.sections import Settings
from misclose.engine.solver.threads import one_thread
from misclose.engine.studies.agreement import Agreement, agreement, differences
from misclose.engine.studies.trials import changed, trial
from misclose.engine.survey.whole import Survey
from misclose.engine.tabulation.network import report_network

TOP_LEVEL = "."


class District(Record, frozen=True):
    name: str
    network: Network


class Overlap(Record, frozen=True):
    """The first district's coordinates less the second's, after the best-fitting shift."""

    districts: tuple[str, str]
    kind: NetworkKind
    stations: int
    differences: tuple[Agreement, ...]


class Districts(Record, frozen=True):
    districts: tuple[District, ...]
    overlaps: tuple[Overlap, ...]


def compare_districts(survey: Survey, settings: Settings, progress: Progress) -> Districts:
    """Adjusts each district minimally constrained, so that control cannot hide a difference, and compares them."""
    district_of = np.array([path.partition("/")[0] if "/" in path else TOP_LEVEL for path in survey.files])
    names = sorted(
        {str(name) for table in survey.tables.values() for name in district_of[np.unique(table.file)]}
    )
    adjusted: list[tuple[str, Outcome]] = []
    with one_thread():
        for name in names if len(names) > 1 else ():
            progress(f"district {name}")
            own = (table.take((district_of == name)[table.file]) for table in survey.tables.values())
            district = replace(survey, tables={table.kind: table for table in own if len(table)})
            adjusted += [
                (name, one) for one in trial(district, changed(settings, {"datum.control": "minimal"}))
            ]
        districts = tuple(District(name=name, network=report_network(one).summary) for name, one in adjusted)
    overlaps = []
    for (name, one), (other_name, other) in combinations(adjusted, 2):
        kind = one.solution.model.kind
        if name != other_name and kind == other.solution.model.kind:
            gaps = differences(one.solution, other.solution, after_shift=True)
            if len(gaps.stations):
                compared = agreement(gaps, one.solution)
                overlaps.append(
                    Overlap(
                        districts=(name, other_name),
                        kind=kind,
                        stations=len(gaps.stations),
                        differences=compared,
                    )
                )
    return Districts(districts=districts, overlaps=tuple(overlaps))
