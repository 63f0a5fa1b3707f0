"""Predictions and session counts, as JSON and as printed text."""

from typing import Any

import numpy as np

from misclose.cli.output.result_json import result_document
from misclose.cli.output.table import decimals, labelled, table
from misclose.engine.basics.text import counted, listed
from misclose.engine.presentation import wording
from misclose.engine.studies.planning.prediction import Prediction
from misclose.engine.studies.planning.sessions import Sessions

MOST_ROWS = 12
_ENDS = {"At": "at", "From": "start", "To": "end"}
# What does not depend on the values observed.
_PREDICTED = (
    "kind",
    "dof",
    "defect",
    "datum",
    "weights",
    "accuracy",
    "relative_accuracy",
    "pairs",
    "stations",
    "observations",
)


def prediction_document(prediction: Prediction) -> list[dict[str, Any]]:
    networks = result_document(prediction.result)["networks"]
    advice = prediction.advice or [[] for _ in networks]
    return [
        {name: one[name] for name in _PREDICTED} | {"advice": own}
        for one, own in zip(networks, advice, strict=True)
    ]


def prediction_lines(prediction: Prediction) -> list[str]:
    result, lines = prediction.result, []
    stations, observations = result.stations, result.observations
    for index, name in enumerate(wording.network_names(result.summary.networks)):
        network = result.summary.networks[index]
        size = (
            f"{counted(network.station_count, 'mark')}, {counted(network.observation_count, 'observation')}"
        )
        lines += labelled(
            name,
            f"{size}, {counted(network.dof, 'degree')} of freedom. "
            f"Datum: {network.datum}. Weights: {network.weights}.",
        )
        facts = [
            fact
            for fact in wording.accuracy_facts(network)
            if fact[0] not in ("Level again", "Check points", "Geoid fit")
        ]
        if not network.dof:
            facts.append(
                ("Unchecked", "There is no redundancy, as in a radial survey: a blunder would pass unseen.")
            )
        lines += [line for label, text in facts for line in labelled(label, text)]
        for rank, one in enumerate(prediction.advice[index] if prediction.advice else (), 1):
            marks = f"at {one.marks[1]} from {one.marks[0]}" if len(one.marks) > 2 else one.marks[0]
            length = f" ({one.length:,.0f} m)" if one.length else ""
            text = f"{one.kind.replace('_', ' ')} {marks} to {one.marks[-1]}{length}"
            checks = f", and checks {listed(one.checks)}" * bool(one.checks)
            lines += labelled(
                "Observe next" * (rank == 1),
                f"{rank}. {text}: it makes the errors {one.gain_percent:.1f} % smaller{checks}.",
            )
        rows = np.flatnonzero(stations.network == index)
        rows = rows[
            np.argsort(-np.fmax(stations.radius_95, stations.vertical_95)[rows], kind="stable")[:MOST_ROWS]
        ]
        weakest = {
            "Weakest marks": [stations.name[row] for row in rows.tolist()],
            "Major mm": decimals(1000 * stations.semi_major[rows], 1),
            "Minor mm": decimals(1000 * stations.semi_minor[rows], 1),
            "Azimuth": decimals(stations.azimuth[rows], 0),
            "95% H": decimals(1000 * stations.radius_95[rows], 1),
            "95% V": decimals(1000 * stations.vertical_95[rows], 1),
        }
        redundancy = np.fmin.reduce(observations.redundancy, axis=1)
        rows = np.flatnonzero((observations.network == index) & ~observations.excluded)
        rows = rows[np.argsort(redundancy[rows], kind="stable")[:MOST_ROWS]]
        least_checked = {
            "Least checked": [observations.kind[row].replace("_", " ") for row in rows.tolist()],
            **{
                title: [getattr(observations, column)[row] for row in rows.tolist()]
                for title, column in _ENDS.items()
            },
            "Redundancy": decimals(redundancy[rows], 2),
            "Could hide, mm": [
                size or "any"
                for size in decimals(1000 * np.fmax.reduce(observations.detectable[rows], axis=1), 1)
            ],
        }
        lines += [
            "",
            *table(weakest, ["Weakest marks"]),
            "",
            *table(least_checked, ["Least checked", *_ENDS]),
            "",
        ]
    return lines


def session_lines(plan: Sessions) -> list[str]:
    return labelled(
        "Sessions",
        f"{plan.stations:,} stations need {counted(plan.sessions, 'session')} with {plan.receivers} receivers, of which "
        f"{plan.shared} stay in place for the next session. "
        f"That gives {counted(plan.independent_baselines, 'independent baseline')}, of which "
        f"{plan.repeated_baselines:,} are observed twice. Do not take all {plan.all_baselines:,} pairs as independent.",
    )
