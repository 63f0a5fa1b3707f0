"""Adjusts a design, alone or together with what is observed already, for its a priori accuracy."""

from collections.abc import Sequence
from dataclasses import dataclass

from misclose.engine.adjustment import adjust_readings
from misclose.engine.basics.problems import InputError, Problem
from misclose.engine.quality.outcome import Progress
from misclose.engine.reduction.gate import admit
from misclose.engine.result.tables import Result
from misclose.engine.settings.ledger import Key
from misclose.engine.settings.sections import Settings
from misclose.engine.solver.threads import one_thread
from misclose.engine.studies.planning.advice import Advice, advise
from misclose.engine.studies.planning.design import Places, with_values
from misclose.engine.studies.trials import changed, trial
from misclose.engine.survey.reading import Reading


@dataclass(frozen=True)
class Prediction:
    result: Result
    # For each network, in the result's order.
    advice: list[list[Advice]]
    # What the gate says of the input, and what kept a network from being adjusted.
    problems: list[Problem]
    # The keys of the settings that had an effect.
    used: set[Key]


def predict(
    readings: Sequence[Reading], settings: Settings, suggestions: int, progress: Progress
) -> Prediction:
    settings = changed(settings, {"accuracy.scale": "prior"})
    used: set[Key] = set()
    marks = admit(readings, settings).survey.marks
    result = adjust_readings(readings, settings, progress, on_used=used.update)
    combine = settings.combine or any(one.kind == "combined" for one in result.summary.networks)
    if any(reading.planned for reading in readings):
        places = Places(marks, result.stations, combine)
        readings = [one for reading in readings for one in with_values(reading, places, settings.aliases)]
        result = adjust_readings(readings, settings, progress, on_used=used.update)
    errors = [problem for problem in result.summary.problems if problem.severity == "error"]
    if not result.summary.networks:
        remedy = "Give a table of marks with rough positions, and one of from,to,kind."
        raise InputError(f"There is no network to plan. {errors[0] if errors else remedy}")
    progress("ranking extra observations")
    places, admitted = Places(marks, result.stations, combine), admit(readings, settings)
    with one_thread():
        outcomes = trial(admitted.survey, settings) if suggestions else []
        outcomes.sort(
            key=lambda one: (
                -len(one.solution.model.part.stations),
                -sum(int(t.active.sum()) for t in one.solution.tables),
            )
        )
        advice = [advise(outcome, places, suggestions) for outcome in outcomes]
    return Prediction(result, advice, [*errors, *admitted.remarks.problems], used)
