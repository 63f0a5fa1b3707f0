"""Tuning, comparisons and checks as printed text."""

from collections.abc import Callable, Sequence
from statistics import fmean

import msgspec
import numpy as np

from misclose.cli.output.table import decimals, labelled, table
from misclose.engine.basics.text import counted
from misclose.engine.presentation import wording
from misclose.engine.presentation.wording import millimetres
from misclose.engine.result.summary import Accuracy, Network
from misclose.engine.result.tables import Result
from misclose.engine.studies.agreement import Agreement
from misclose.engine.studies.districts import Districts
from misclose.engine.studies.methods import Method
from misclose.engine.studies.scales import NAMES
from misclose.engine.studies.schemes import Comparison
from misclose.engine.studies.tuning import Proposal

WORST_CHECKS = 8


def proposal_lines(proposal: Proposal) -> list[str]:
    lines = []
    if gnss := proposal.gnss:

        def with_error(name: str) -> str:
            return f"{getattr(gnss, name):.3g} (+/-{gnss.standard_errors[name]:g})"

        lines += labelled(
            "GNSS", f"{gnss.dof:,} degrees of freedom, without {counted(gnss.outliers, 'outlier')}"
        )
        if gnss.horizontal_mm is not None:
            for label, direction in ("  empirical", "horizontal"), ("", "vertical"):
                lines += labelled(
                    label,
                    f"{direction} {with_error(f'{direction}_mm')} mm + {with_error(f'{direction}_ppm')} ppm",
                )
        if gnss.scale is not None:
            label = "  scale" if gnss.horizontal_mm is None else "  or scale"
            lines += labelled(label, f"exported variances x {with_error('scale')}")
            lines += labelled(
                "  or setup",
                f"x {gnss.setup_scale:.3g}, centring {gnss.centring_mm:g} mm, antenna height {gnss.antenna_height_mm:g} mm",
            )
    if levelling := proposal.levelling:
        lines += labelled(
            "Levelling",
            f"{levelling.sd_mm_per_sqrt_km:.3g} mm per root km (+/-{levelling.standard_error_percent:g} %); "
            f"{levelling.dof:,} degrees of freedom, without {counted(levelling.outliers, 'outlier')}",
        )
    for index, one in enumerate(proposal.factors):
        text = f"{NAMES[one.family]} x {one.factor:.3g}, from a redundancy of {one.redundancy:,.1f}"
        lines += labelled("Variances" * (not index), text)
    settings = ", ".join(
        f"{key}={msgspec.json.encode(value).decode()}" for key, value in proposal.settings.items()
    )
    lines += ["", *labelled("Proposed", settings)]
    for effect in proposal.effects[:10]:
        outcome = (
            f"{effect.status.upper()}, variance factor {wording.variance_factor(effect.variance_factor)}"
        )
        lines += labelled("Effect", f"{wording.KINDS[effect.kind]}: {outcome}, {effect.rejected:,} rejected")
    return lines + [line for note in proposal.notes for line in labelled("Note", note)]


def comparison_lines(comparison: Comparison) -> list[str]:
    def mean(part: Callable[[Network], Accuracy], name: str) -> Callable[[Network], str]:
        def figure(network: Network) -> str:
            spread = getattr(part(network), name)
            return (
                ""
                if spread is None
                else f"{spread.mean:.2f}"
                if name.endswith("ppm")
                else millimetres(spread.mean)
            )

        return figure

    def own(network: Network) -> Accuracy:
        return network.accuracy

    def relative(network: Network) -> Accuracy:
        return network.relative_accuracy

    rows: dict[str, Callable[[Network], str]] = {
        "Test": lambda network: network.status.upper(),
        "Variance factor": lambda network: wording.variance_factor(network.variance_factor),
        "Degrees of freedom": lambda network: f"{network.dof:,}",
        "Suspects": lambda network: f"{len(network.suspects)}{'+' * network.more_suspects}",
        "Mean 95 %, mm: semi-major": mean(own, "semi_major_95"),
        "  semi-minor": mean(own, "semi_minor_95"),
        "  circle": mean(own, "radius_95"),
        "  vertical": mean(own, "vertical_95"),
        "Relative, mm: circle": mean(relative, "radius_95"),
        "  vertical ": mean(relative, "vertical_95"),
        "Relative, ppm: circle": mean(relative, "radius_ppm"),
        "  vertical  ": mean(relative, "vertical_ppm"),
    }
    cells = {
        label: [figure(scheme.network) for scheme in comparison.schemes] for label, figure in rows.items()
    }
    cells = {label: row for label, row in cells.items() if any(row)}
    columns = {
        scheme.name: [row[index] for row in cells.values()] for index, scheme in enumerate(comparison.schemes)
    }
    lines = [
        line
        for one in comparison.schemes
        for line in labelled(one.name, f"{one.network.datum}; {one.network.weights}")
    ]
    lines += ["", *table({"": list(cells), **columns}, [""]), ""]
    lines += _agreement_lines(
        [(f"{pair.first} - {pair.second}", pair.differences) for pair in comparison.pairs]
    )
    return lines + [line for note in comparison.notes for line in labelled("Note", note)]


def method_lines(methods: Sequence[Method]) -> list[str]:
    names = list(dict.fromkeys(one.name for method in methods for one in method.stations))
    titles = [
        "Test",
        "Variance factor",
        "Degrees of freedom",
        "Observations",
        "Mean error, mm",
        "Mean minor / major",
    ]
    columns = {"": [*titles, "Standard ellipses, mm", *names]}
    for method in methods:
        if (network := method.network) and (stations := method.stations):
            ellipses = {
                one.name: f"{millimetres(one.semi_major)} x {millimetres(one.semi_minor)}" for one in stations
            }
            columns[method.name] = [
                network.status.upper(),
                wording.variance_factor(network.variance_factor),
                f"{network.dof:,}",
                f"{network.observation_count:,}",
                millimetres(fmean(one.mean_error for one in stations)),
                f"{fmean(one.semi_minor / one.semi_major for one in stations):.2f}",
                "",
                *(ellipses.get(name, "-") for name in names),
            ]
    return table(columns, [""]) + [line for one in methods for line in labelled(one.name[:13], one.note)]


def check_lines(result: Result) -> list[str]:
    checks, lines = result.checks, []
    kinds = np.array(checks.kind.tolist())
    for index, name in enumerate(wording.network_names(result.summary.networks)):
        network = result.summary.networks[index]
        lines += labelled(name, wording.describe_checks(network) or "nothing to check")
        rows = [
            row
            for kind in dict.fromkeys(tally.kind for tally in network.checks)
            for row in np.flatnonzero((checks.network == index) & (kinds == kind))[:WORST_CHECKS].tolist()
        ]
        columns = {
            "Worst checks": [wording.check_name(checks.kind[row]) for row in rows],
            "Size mm": decimals(1000 * checks.size[rows], 1),
            "Limit": decimals(1000 * checks.tolerance[rows], 1),
            "State": ["FAIL" if failed else "" for failed in checks.failed[rows]],
            "Marks": [f"{checks.marks[row]}  ({checks.note[row]})".removesuffix("  ()") for row in rows],
        }
        lines += [*table(columns, ["Worst checks", "Marks"]), ""]
    return lines


def district_lines(districts: Districts) -> list[str]:
    if not districts.districts:
        return ["To compare districts, put the files of each in a subfolder."]
    networks = [district.network for district in districts.districts]
    columns = {
        "District": [district.name for district in districts.districts],
        "Kind": [wording.KINDS[network.kind] for network in networks],
        "Marks": [str(network.station_count) for network in networks],
        "dof": [str(network.dof) for network in networks],
        "Variance factor": wording.fits(networks, 0),
        "Suspects": [str(len(network.suspects)) for network in networks],
    }
    overlaps = [
        (f"{' - '.join(one.districts)} ({one.stations})", one.differences) for one in districts.overlaps
    ]
    return [*table(columns, ["District", "Kind", "Variance factor"]), "", *_agreement_lines(overlaps)]


def _agreement_lines(pairs: Sequence[tuple[str, Sequence[Agreement]]]) -> list[str]:
    rows = [(label if one is axes[0] else "", one) for label, axes in pairs for one in axes]
    columns = {
        "Difference, mm": [label for label, _ in rows],
        "Axis": [one.axis for _, one in rows],
        "Mean": [millimetres(one.mean, signed=True) for _, one in rows],
        "sd": [millimetres(one.sd) for _, one in rows],
        "Agree to": [millimetres(one.agree_to) for _, one in rows],
        "Largest": [millimetres(one.largest, signed=True) for _, one in rows],
        "At": [one.largest_at for _, one in rows],
    }
    return table(columns, ["Difference, mm", "Axis", "At"])
