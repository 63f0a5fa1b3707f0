"""The four schemes of Lee and Seo: control fixed or weighted, covariances scaled or empirical."""

from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from misclose.engine.basics.problems import InputError
from misclose.engine.basics.text import counted
from misclose.engine.networks.gnss import GnssModel
from misclose.engine.networks.partition import partition
from misclose.engine.quality.outcome import NetworkRun, Outcome, Progress
from misclose.engine.result.record import Record
from misclose.engine.result.summary import Network
from misclose.engine.settings.sections import Settings
from misclose.engine.solver.threads import one_thread
from misclose.engine.studies.agreement import Agreement, agreement, differences
from misclose.engine.studies.gnss_weights import balanced, fit_models
from misclose.engine.studies.trials import acting, changed, largest_first, only, rejected_in, without_outliers
from misclose.engine.survey.whole import Survey
from misclose.engine.tabulation.network import report_network

SCHEMES = {
    "A": ("fixed", "file"),
    "B": ("weighted", "file"),
    "C": ("fixed", "empirical"),
    "D": ("weighted", "empirical"),
}
# The settings that every scheme replaces, or that are for other observations than baselines.
NOT_IN_SCHEMES = ("datum.control", "gnss.model", "tests.reject", "levelling", "terrestrial", "gravity")
# The settings that a trial of weights may use, although a plain adjustment does not.
FITTED = ("datum.horizontal_mm", "datum.vertical_mm", "gnss.scale", "gnss.horizontal", "gnss.vertical")


class Scheme(Record, frozen=True):
    name: str
    settings: dict[str, Any]
    network: Network
    # This scheme's coordinates less those of the last.
    differences: tuple[Agreement, ...]


class Pair(Record, frozen=True):
    """The first scheme's coordinates less the second's."""

    first: str
    second: str
    differences: tuple[Agreement, ...]


class Comparison(Record, frozen=True):
    schemes: tuple[Scheme, ...]
    notes: tuple[str, ...]
    pairs: tuple[Pair, ...] = ()


def compare_schemes(survey: Survey, settings: Settings, progress: Progress) -> Comparison:
    """Adjusts the largest GNSS network in each scheme.

    All four leave out the same outliers, and their weights are fitted to the rest.
    """
    parts, _ = partition(survey, GnssModel.observation_kinds)
    if not parts:
        raise InputError("The four schemes are for GNSS networks, and there is none here.")
    stations = min(parts, key=lambda part: (-len(part.stations), min(part.names))).stations
    own = (
        table.take(np.flatnonzero(np.isin(table.stations, stations).all(axis=1)))
        for table in only(survey, GnssModel.observation_kinds).tables.values()
    )
    survey = replace(survey, tables={table.kind: table for table in own if len(table)})
    with one_thread():
        models = fit_models(survey, settings, progress)
        best = models.get("empirical") or models.get("scale")
        cleaned = best.cleaned if best else without_outliers(survey, settings, progress)
        weights = dict.fromkeys(("file", "empirical"), best.values if best else {})
        if "scale" in models and "empirical" in models:
            weights["file"] = balanced(cleaned.survey, settings, models["scale"].values)
        trials = {}
        for name, (control, model) in SCHEMES.items():
            progress(f"scheme {name}")
            scheme = {"datum.control": control, "gnss.model": model}
            trials[name] = _adjusted(cleaned.with_ties, settings, scheme, weights[model])
        solutions = {name: outcome.solution for name, (_, outcome) in trials.items()}
        gaps = {
            (first, second): agreement(differences(solutions[first], solutions[second]), solutions[second])
            for first, second in combinations(SCHEMES, 2)
        }
        schemes = tuple(
            Scheme(
                name=name,
                settings=values,
                network=report_network(outcome).summary,
                differences=gaps.get((name, "D"), ()),
            )
            for name, (values, outcome) in trials.items()
        )
    rejected = rejected_in(cleaned.with_ties)
    ties = cleaned.outliers - rejected
    notes = {
        f"All four leave out the same outliers: {rejected:,}.": rejected,
        f"All four still hold {counted(ties, 'blunder')} that the tests cannot pin on one observation. "
        "The weights were estimated without such blunders. Observe the suspects again, or exclude one.": ties,
        "There is no control, so fixed and weighted are the same adjustment.": not solutions[
            "D"
        ].model.control,
        "Nothing checks the observations, so the weights are those of the settings.": not best,
        "There are no exported covariances to scale, so all four use the empirical model.": best
        and "scale" not in models,
        "The empirical model needs baselines that check each other, so all four use scaled covariances.": best
        and "empirical" not in models,
        "The schemes are compared on the baselines alone. --methods compares angles with distances.": settings.combine,
        "Only the largest GNSS network is compared.": len(parts) > 1,
        "D is the scheme that Lee and Seo recommend.": True,
    }
    return Comparison(
        schemes=schemes,
        notes=tuple(note for note, applies in notes.items() if applies),
        pairs=tuple(
            Pair(first=first, second=second, differences=one) for (first, second), one in gaps.items()
        ),
    )


def _adjusted(
    survey: Survey, settings: Settings, scheme: dict[str, Any], weights: dict[str, Any]
) -> tuple[dict[str, Any], Outcome]:
    """The settings that give this scheme again, and its network."""
    run = NetworkRun(survey, changed(settings, weights | scheme | {"tests.reject": False}))
    if not (outcome := min(run, key=largest_first, default=None)):
        raise InputError(f"The schemes cannot be compared. {run.remarks.problems[0]}")
    return acting(weights, settings, run.remarks.used) | scheme, outcome
