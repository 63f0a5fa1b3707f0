"""Proposes weights from the minimally constrained adjustment. Nothing takes force until the user accepts it."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from misclose.engine.basics.arrays import FloatArray
from misclose.engine.basics.problems import InputError
from misclose.engine.basics.text import counted, listed
from misclose.engine.networks.gnss import GnssModel
from misclose.engine.networks.levelling import LevellingModel
from misclose.engine.networks.terrestrial import OF_HEIGHT
from misclose.engine.networks.weights.gnss import EMPIRICAL
from misclose.engine.quality.checks.control import compare_control
from misclose.engine.quality.fit import verdict
from misclose.engine.quality.outcome import NetworkRun, Outcome, Progress
from misclose.engine.result.record import Record
from misclose.engine.result.summary import NetworkKind, Status
from misclose.engine.settings.ledger import unused_settings
from misclose.engine.settings.sections import Settings
from misclose.engine.solver.blocks import apply, diagonal, propagate
from misclose.engine.solver.threads import one_thread
from misclose.engine.studies import scales
from misclose.engine.studies.gnss_weights import FEW, Fitted, GnssChoice, fit_models, fit_setting_up
from misclose.engine.studies.methods import has_sights
from misclose.engine.studies.trials import (
    UNHELD,
    Cleaned,
    acting,
    changed,
    largest_first,
    only,
    pooled_fit,
    rejected_in,
    rounded,
    trial,
    without_outliers,
)
from misclose.engine.survey.whole import Survey
from misclose.engine.tabulation.observations import local_axes_of


class GnssProposal(Record, frozen=True):
    """Three models of the same errors: scaled, empirical, and scaled with setting-up errors.

    The empirical model is None without baselines, and the other two without exported covariances.
    """

    scale: float | None
    horizontal_mm: float | None
    horizontal_ppm: float | None
    vertical_mm: float | None
    vertical_ppm: float | None
    standard_errors: dict[str, float]
    setup_scale: float | None
    centring_mm: float | None
    antenna_height_mm: float | None
    dof: int
    outliers: int


class LevellingProposal(Record, frozen=True):
    sd_mm_per_sqrt_km: float
    sd_mm_per_sqrt_setup: float
    scale: float
    standard_error_percent: float
    dof: int
    outliers: int


class Effect(Record, frozen=True):
    """A network under the proposed settings."""

    kind: NetworkKind
    status: Status
    variance_factor: float | None
    dof: int
    rejected: int


class Proposal(Record, frozen=True):
    gnss: GnssProposal | None
    levelling: LevellingProposal | None
    # What accepting would write, by dotted key.
    settings: dict[str, Any]
    effects: tuple[Effect, ...]
    notes: tuple[str, ...]
    # Where techniques are adjusted together, these take the place of the two models above.
    factors: tuple[scales.Factor, ...] = ()


@dataclass(frozen=True)
class _Estimate:
    values: dict[str, Any]
    cleaned: Survey
    notes: list[str]
    gnss: GnssProposal | None = None
    levelling: LevellingProposal | None = None
    factors: tuple[scales.Factor, ...] = ()


def tune(survey: Survey, settings: Settings, choice: GnssChoice, progress: Progress) -> Proposal:
    with one_thread():
        estimate = _together(survey, settings, progress) or _apart(survey, settings, choice, progress)
        values, cleaned, notes = estimate.values, estimate.cleaned, estimate.notes
        progress("trying the proposal")
        control = _tune_control(cleaned, changed(settings, values), progress)
        run = NetworkRun(survey, changed(settings, values | control), progress)
        outcomes = sorted(run, key=largest_first)
    values = acting(values | control, settings, run.remarks.used)
    if control:
        notes.append(
            "The control does not fit as well as the observations do, so weighting it is proposed too."
        )
    if estimate.gnss:
        idle = unused_settings(changed(settings, values), run.remarks.used, ("gnss.files",))
        notes += [problem.message for problem in idle]
    if (outliers := rejected_in(cleaned)) and not settings.tests.reject:
        notes.append(
            f"The estimate leaves out {counted(outliers, 'outlier')}, which the adjustment still uses. "
            "Exclude the suspects, or set tests.reject = true (o in the viewer)."
        )
    return Proposal(
        gnss=estimate.gnss,
        levelling=estimate.levelling,
        factors=estimate.factors,
        settings=values,
        effects=tuple(map(_effect, outcomes)),
        notes=tuple(notes),
    )


def _together(survey: Survey, settings: Settings, progress: Progress) -> _Estimate | None:
    """Where a network is combined, each technique checks the others, so all are estimated in one adjustment."""
    if not (settings.combine or has_sights(survey)):
        return None
    if not any(one.solution.model.kind == "combined" for one in trial(survey, changed(settings, UNHELD))):
        return None
    progress("estimating a factor for each technique")
    factors: list[scales.Factor] = []
    # Which observations are outliers depends on the weights, and the weights on which are left out.
    for _ in range(2):
        cleaned = without_outliers(survey, changed(settings, scales.scaled(settings, factors)), progress)
        factors = scales.estimate_factors(cleaned.survey, settings, with_gnss_and_levelling=True)
        if not cleaned.outliers:
            break
    notes = []
    if rough := [scales.NAMES[one.family] for one in factors if one.redundancy < FEW]:
        notes.append(f"With a redundancy under {FEW}, the estimate is rough for {listed(rough, 5)}.")
    if any(one.family == "gnss" for one in factors):
        notes.append(
            "In a combined network the GNSS model in force is scaled as a whole, and --model has no effect."
        )
    return _Estimate(scales.scaled(settings, factors), cleaned.survey, notes, factors=tuple(factors))


def _apart(survey: Survey, settings: Settings, choice: GnssChoice, progress: Progress) -> _Estimate:
    notes: list[str] = []
    values: dict[str, Any] = {}
    gnss, tables = None, dict(survey.tables)
    if models := fit_models(only(survey, GnssModel.observation_kinds), settings, progress):
        if "scale" in models:
            models["setup"] = fit_setting_up(models["scale"], settings, progress)
        chosen = models[_supported(choice, models, settings, notes)]
        gnss = _gnss_proposal(models, chosen.cleaned)
        values |= chosen.values
        tables |= chosen.cleaned.survey.tables
        notes += models["empirical"].notes if "empirical" in models else ()
    progress("estimating the levelling error")
    sections = without_outliers(only(survey, LevellingModel.observation_kinds), settings, lambda _: None)
    if levelling := _tune_levelling(sections, settings):
        values |= _levelling_settings(levelling, settings)
        tables |= sections.survey.tables
    if survey.tables.keys() & scales.KINDS:
        sights = without_outliers(only(survey, (*scales.KINDS, *OF_HEIGHT)), settings, lambda _: None)
        values |= scales.scaled(
            settings, scales.estimate_factors(sights.survey, settings, with_gnss_and_levelling=False)
        )
        tables |= sights.survey.tables
    notes += [
        f"With only {counted(part.dof, 'degree')} of freedom, the estimate is rough."
        for part in (gnss, levelling)
        if part and part.dof < FEW
    ]
    return _Estimate(values, replace(survey, tables=tables), notes, gnss, levelling)


def _supported(
    choice: GnssChoice, models: dict[GnssChoice, Fitted], settings: Settings, notes: list[str]
) -> GnssChoice:
    """The model that was asked for, or else the one that suits the observations."""
    if choice == "setup" and choice not in models:
        raise InputError(
            "The setup model adds to exported covariances, and no baseline that is checked has one. "
            "Use --model empirical."
        )
    if choice == "scale" and choice not in models:
        notes.append("There are no exported covariances to scale, so the empirical model is proposed.")
        return "empirical"
    if choice == "empirical" and choice not in models:
        notes.append(
            "The empirical model needs baselines that check each other, so the scaled model is proposed."
        )
        return "scale"
    scales_files = any(entry.scale and not entry.model for entry in settings.gnss.files)
    if choice == "empirical" and "scale" in models and scales_files and settings.gnss.model == "file":
        notes.append(
            "The empirical model would override a scale under [[gnss.files]], so the scaled model is proposed. "
            'To have both, add model = "file" to that entry.'
        )
        return "scale"
    return choice


def _gnss_proposal(models: dict[GnssChoice, Fitted], cleaned: Cleaned) -> GnssProposal:
    def value(choice: GnssChoice, name: str) -> float | None:
        return models[choice].values[f"gnss.{name}"] if choice in models else None

    return GnssProposal(
        scale=value("scale", "scale"),
        **{name: value("empirical", name) for name in EMPIRICAL},
        standard_errors={name: error for model in models.values() for name, error in model.errors.items()},
        setup_scale=value("setup", "scale"),
        centring_mm=value("setup", "centring_mm"),
        antenna_height_mm=value("setup", "antenna_height_mm"),
        dof=pooled_fit(cleaned.outcomes)[1],
        outliers=cleaned.outliers,
    )


def _levelling_settings(levelling: LevellingProposal, settings: Settings) -> dict[str, float]:
    values = {
        name: getattr(levelling, name) for name in ("sd_mm_per_sqrt_km", "sd_mm_per_sqrt_setup", "scale")
    }
    ratio = levelling.sd_mm_per_sqrt_km / settings.levelling.sd_mm_per_sqrt_km
    for name in ("reading_mm_per_m", "compensator_sec"):
        values[name] = rounded(ratio * getattr(settings.levelling, name))
    return {f"levelling.{name}": value for name, value in values.items()}


def _tune_control(cleaned: Survey, settings: Settings, progress: Progress) -> dict[str, Any]:
    # One wrong control mark must not widen the weights of the rest.
    settings = changed(settings, {"tests.reject": True})
    values = _control_settings(trial(cleaned, settings, progress))
    for _ in range(2 if values else 0):
        weighted = changed(settings, values)
        values |= _refined_control(trial(cleaned, weighted, progress), weighted)
    return values


def _tune_levelling(cleaned: Cleaned, settings: Settings) -> LevellingProposal | None:
    vtpv, dof = pooled_fit(cleaned.outcomes)
    if not dof or vtpv < 1e-9:
        return None
    factor, own = vtpv / dof, settings.levelling
    return LevellingProposal(
        sd_mm_per_sqrt_km=rounded(own.sd_mm_per_sqrt_km * math.sqrt(factor)),
        sd_mm_per_sqrt_setup=rounded(own.sd_mm_per_sqrt_setup * math.sqrt(factor)),
        scale=rounded(own.scale * factor),
        standard_error_percent=rounded(100 / math.sqrt(2 * dof), 2),
        dof=dof,
        outliers=cleaned.outliers,
    )


def _control_settings(outcomes: list[Outcome]) -> dict[str, Any]:
    """Where fixed control spoils the fit throughout: weights from the scatter of its differences."""
    differences: list[FloatArray] = [np.empty((0, 3))]
    for outcome in outcomes:
        is_fixed = "fixed" in outcome.solution.datum.states.values()
        if is_fixed and _effect(outcome).status == "fail" and (control := compare_control(outcome.solution)):
            agreeing = np.delete(control.differences, [group[0] for group in control.disagreeing], axis=0)
            differences.append(agreeing if len(agreeing) > 4 else agreeing[:0])
    scatter = np.concatenate(differences)
    values = {
        f"datum.{name}_mm": rounded(1000 * math.sqrt(np.nanmean(part**2)), 2)
        for name, part in (("horizontal", scatter[:, :2]), ("vertical", scatter[:, 2]))
        if np.nansum(part**2) > 0
    }
    return values and {"datum.control": "weighted", **values}


def _refined_control(outcomes: list[Outcome], settings: Settings) -> dict[str, float]:
    """The differences held the network's own errors too. The control's residuals and redundancy take those out."""
    squares, expected = np.zeros(3), np.zeros(3)
    for outcome in outcomes:
        solution = outcome.solution
        for table, rows in list(solution.spans())[len(solution.model.tables) :]:
            width, axes = table.kind.component_count, local_axes_of(table, solution)[table.active]
            v, covariance = (
                solution.residuals.v[rows, :width],
                solution.residuals.covariance[rows, :width, :width],
            )
            squares += np.nansum(apply(axes, v[table.active]) ** 2, axis=0)
            expected += np.nansum(diagonal(propagate(axes, covariance[table.active])), axis=0)
    return {
        f"datum.{name}": rounded(getattr(settings.datum, name) * math.sqrt(squares[part].sum() / total), 2)
        for name, part in (("horizontal_mm", slice(2)), ("vertical_mm", slice(2, 3)))
        if (total := expected[part].sum()) > 0 and squares[part].any()
    }


def _effect(outcome: Outcome) -> Effect:
    residuals, model = outcome.solution.residuals, outcome.solution.model
    return Effect(
        kind=model.kind,
        status=verdict(residuals.vtpv, residuals.dof, model.settings.tests.confidence),
        variance_factor=residuals.variance_factor,
        dof=residuals.dof,
        rejected=len(outcome.rejected),
    )
