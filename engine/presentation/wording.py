"""A result in plain text, worded alike by the commands and the viewer."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

from misclose.engine.basics.text import counted, listed
from misclose.engine.result.summary import Bounds, CoordinateSystem, GeoidFit, Network, Summary, Suspect

TABLE_WIDTH = 78
# Neither kind of height is ever headed "Height" alone.
DATUM_HEIGHT, ELLIPSOIDAL_HEIGHT = "Datum ht", "Ellips. ht"
KINDS = {
    "combined": "Combined",
    "gnss": "GNSS",
    "levelling": "Levelling",
    "terrestrial": "Terrestrial",
    "gravity": "Gravity",
}
# The ends of the range bar stand for this many times the upper bound, and this fraction of the lower.
_BAR_REACH = 10.0


_NOUNS = {
    "alert": "open alert",
    "suspect": "suspect",
    "error": "error",
    "check": "failed check",
    "warning": "warning",
}


def verdict(summary: Summary) -> str:
    """Such as "PASS" or "REVIEW  1 suspect, 2 warnings"."""
    counts: Counter[str] = Counter()
    for reason in summary.reasons:
        counts[reason.kind] += reason.count
    more = "+" if any(network.more_suspects for network in summary.networks) else ""
    parts = [
        "weights do not fit"
        if kind == "weights"
        else counted(count, _NOUNS[kind]).replace(" ", f"{more * (kind == 'suspect')} ", 1)
        for kind, count in counts.items()
        # Beside a suspect, failed checks are only more of the same news.
        if kind != "fail" and not (kind == "check" and counts["suspect"])
    ]
    states = Counter(station.state for station in summary.monitored)
    unsettled = [f"{states[state]:,} {state}" for state in ("moved", "untested") if states[state]]
    parts = [*parts, *unsettled][:3]
    if not summary.reasons:
        watched = "marks" if summary.epoch else "heights"
        if states.keys() in ({"steady"}, {"learning"}):
            parts = [f"{watched} {next(iter(states)).upper()}"]
        else:
            parts += [f"{states[one]:,} {one.upper()}" for one in ("learning", "steady") if states[one]]
        rejected = sum(network.rejected_count for network in summary.networks)
        facts = {
            f"{rejected:,} rejected": rejected,
            f"{len(summary.accepted):,} accepted": summary.accepted,
            counted(summary.unchecked_marks, "unchecked mark"): summary.unchecked_marks
            and summary.verdict == "pass",
        }
        parts += [text for text, applies in facts.items() if applies]
    word = (summary.verdict or "").upper() if summary.has_result else "NO DATA"
    return f"{word}  {', '.join(parts)}".rstrip()


def verdict_facts(summary: Summary, most: int | None = None, to_accept: str = "") -> list[tuple[str, str]]:
    """Headings and sentences: each reason with what settles it, and then what a PASS does not cover."""
    facts, shown = [], summary.reasons[:most]
    for index, one in enumerate(shown):
        if one.kind == "fail":
            facts += [("Why", one.text), ("Likely cause", one.action)]
        else:
            heading = "Why" if not index else "Also" * (shown[index - 1].kind == "fail")
            facts.append((heading, f"{one.text} {one.action}".strip()))
    if rest := len(summary.reasons) - len(shown):
        facts.append(("", f"There {'is' if rest == 1 else 'are'} {counted(rest, 'more reason')}."))
    if to_accept and summary.verdict == "review" and any(reason.finding for reason in summary.reasons):
        facts.append(("To settle", to_accept))
    if summary.status == "fail" and summary.verdict != "fail":
        failing = sum(network.status == "fail" for network in summary.networks)
        facts.append(
            (
                "By chance",
                f"Tested one by one, {failing:,} of {len(summary.networks):,} networks would fail. Chance explains that.",
            )
        )
    if summary.unchecked_marks:
        facts.append(("Unchecked", describe_unchecked(counted(summary.unchecked_marks, "mark"))))
    facts += [
        (
            "Same place" * (not index),
            f"{listed(one.marks)} are {distance(one.distance)} apart, so they may be one mark.",
        )
        for index, one in enumerate(summary.same_place[:most])
    ]
    visits = summary.reobserve[:most]
    facts += [
        ("Observe again" * (not index), f"{listed(one.marks, 8)}. {one.reason}")
        for index, one in enumerate(visits)
    ]
    if rest := len(summary.reobserve) - len(visits):
        facts.append(
            (
                "",
                f"There {'is' if rest == 1 else 'are'} {rest:,} more. Export the crew's list (--table reobserve) for all.",
            )
        )
    reasons = {entry.finding: entry.reason for entry in summary.settings.accepted}
    return facts + [
        ("Accepted" * (not index), f"{one.text} Reason: {reasons.get(one.finding or '') or 'none is given'}.")
        for index, one in enumerate(summary.accepted[:most])
    ]


def distance(metres: float) -> str:
    """With its unit, and with as many figures as a reader needs."""
    return (
        f"{1000 * metres:.{int(metres < 0.002)}f} mm" if metres < 1 else f"{metres:,.{2 * (metres < 100)}f} m"
    )


def millimetres(metres: float | None, signed: bool = False) -> str:
    """To a tenth, without the unit. Empty where the value is unknown."""
    if metres is None or math.isnan(metres):
        return ""
    return f"{metres * 1000:{'+' if signed else ''}z.1f}"


def is_angle(kind: str) -> bool:
    return kind in ("angle", "direction", "azimuth", "zenith_angle")


def own_residual(kind: str, v: Iterable[float]) -> str:
    """Along the observation's own axes: an angle's in seconds, a length's in millimetres."""
    parts = [part for part in v if not math.isnan(part)]
    return " ".join(
        f'{part * 3600:+z.1f}"' if is_angle(kind) else millimetres(part, signed=True) for part in parts
    )


def small_unit(axes: str) -> str:
    """A thousandth of the network's unit."""
    return "uGal" if axes == "gravity" else "mm"


def describe_unchecked(marks: str) -> str:
    return f"One wrong observation or set-up could move {marks} unseen."


def describe_system(system: CoordinateSystem) -> str:
    """Such as "ITRF2014 at 2026.00; GDA2020 / MGA zone 55, in m"."""
    frame = system.frame and system.frame + (f" at {system.epoch:.2f}" if system.epoch else "")
    if system.grid and frame and system.grid.startswith(f"{frame} / "):
        frame = None
    return "; ".join(filter(None, [frame, system.grid and f"{system.grid}, in {system.grid_unit}"]))


def variance_factor(value: float | None) -> str:
    """In at most seven characters. "-" where there is no redundancy."""
    if value is None:
        return "-"
    if 0 < value < 0.005 or value >= 1e6:
        return f"{value:.1e}"
    return f"{value:.2f}" if value < 1000 else f"{value:.0f}"


def network_names(networks: Sequence[Network]) -> list[str]:
    """Each network's kind, numbered where there are several of that kind."""
    totals = Counter(network.kind for network in networks)
    seen: Counter[str] = Counter()
    names = []
    for network in networks:
        seen[network.kind] += 1
        number = f" {seen[network.kind]}" if totals[network.kind] > 1 else ""
        names.append(KINDS[network.kind] + number)
    return names


def network_table(networks: Sequence[Network]) -> list[str]:
    """A header, then one line a network. The accuracy is the mean over the network's stations."""
    if not networks:
        return []
    names = _column("Network", network_names(networks), "<")
    marks = _column("Marks", [str(network.station_count) for network in networks])
    observations = _column("Obs", [str(network.observation_count) for network in networks])
    dof = _column("dof", [str(network.dof) for network in networks])
    accuracy = _column("95% H / V mm", [mean_accuracy(network) for network in networks])
    for gap, bar_width in (("  ", 19), ("  ", 15), (" ", 15), (" ", 11), (" ", 7), (" ", 0)):
        fit = _column("Variance factor", fits(networks, bar_width, gap), "<")
        lines = [gap.join(row) for row in zip(names, marks, observations, dof, fit, accuracy, strict=True)]
        if len(lines[0]) <= TABLE_WIDTH:
            break
    return [line.rstrip() for line in lines]


def fits(networks: Sequence[Network], bar_width: int, gap: str = "  ") -> list[str]:
    """For each network its variance factor, the range bar and the status, aligned with one another."""
    factors = _column("", [variance_factor(network.variance_factor) for network in networks])[1:]
    lines = []
    for network, factor in zip(networks, factors, strict=True):
        bar = " " * bar_width
        if bar_width and network.chi2 and network.variance_factor is not None:
            bar = _range_bar(network.variance_factor, network.chi2, bar_width)
        lines.append(gap.join(filter(None, [factor, bar, network.status.upper()])))
    return lines


def mean_accuracy(network: Network) -> str:
    """Horizontal and vertical at 95 %, in millimetres. Heights through the geoid count with its share."""
    spreads = (network.accuracy.radius_95, network.accuracy.height_95 or network.accuracy.vertical_95)
    return " / ".join(millimetres(spread.mean) for spread in spreads if spread) or "-"


def _range_bar(value: float, bounds: Bounds, width: int) -> str:
    """Such as `-----[=======]--*--`: the star is the value, the brackets the range that passes."""
    outside = (width - 2) // 3
    inside = width - 2 - 2 * outside
    cells = list(f"{'-' * outside}[{'=' * inside}]{'-' * outside}")

    def steps(fraction: float, count: int) -> int:
        return min(int(min(fraction, 1.0) * count), count - 1)

    if value > bounds.upper:
        place = width - outside + steps(math.log(value / bounds.upper, _BAR_REACH), outside)
    elif value < bounds.lower:
        place = outside - 1 - steps(math.log(bounds.lower / value, _BAR_REACH) if value > 0 else 1, outside)
    else:
        place = outside + 1 + steps((value - bounds.lower) / (bounds.upper - bounds.lower), inside)
    cells[place] = "*"
    return "".join(cells)


def _column(title: str, cells: list[str], align: str = ">") -> list[str]:
    width = max(map(len, [title, *cells]))
    return [f"{cell:{align}{width}}" for cell in [title, *cells]]


def describe_fit(network: Network) -> str:
    if not (bounds := network.chi2):
        return ""
    return (
        f"The variance factor is {network.vtpv:,.3f} / {network.dof:,} = {variance_factor(network.variance_factor)}. "
        f"From {bounds.lower:.3f} to {bounds.upper:.3f} passes."
    )


def describe_suspects(suspects: Sequence[Suspect], axes: str) -> list[str]:
    """Each with its size, and with the fit that is left once it and those before it are taken out."""
    return [
        f"{_blunder(suspect, axes)} Without it{' and the worse ones' * bool(rank)} {fit_without(suspect)}."
        for rank, suspect in enumerate(suspects)
    ]


def _blunder(suspect: Suspect, axes: str) -> str:
    def amount(value: float, unit: str) -> str:
        if unit == "mm" and abs(value) >= 1000:
            return distance(abs(value) / 1000)
        return f"{abs(value):,.{int(abs(value) < 10)}f} {unit}"

    if suspect.blunder_sec is not None or len(suspect.blunder) == 1:
        is_angular = suspect.blunder_sec is not None
        value = 1000 * suspect.blunder[0] if suspect.blunder_sec is None else suspect.blunder_sec
        size = f"{amount(value, 'seconds' if is_angular else small_unit(axes))} too {'large' if value > 0 else 'small'}"
    else:
        ways = (
            [(f"along +{axis}", f"along -{axis}") for axis in "XYZ"]
            if axes == "xyz"
            else [("east", "west"), ("north", "south"), ("up", "down")]
        )
        parts = zip(suspect.blunder, ways, strict=False)
        size = "off by " + listed([f"{amount(1000 * part, 'mm')} {way[part < 0]}" for part, way in parts])
    first, *others = map(str, suspect.observations)
    if others:
        return f"The tests cannot tell {first} from {listed(others, 2, 'or')}. If the first is the wrong one, it is {size}."
    noun = suspect.observations[0].kind.replace("_", " ")
    return (
        f"The {first[4:] if noun not in ('baseline', 'height difference') else f'{noun} {first}'} is {size}."
    )


def fit_without(suspect: Suspect) -> str:
    if suspect.variance_factor_without is None:
        return "nothing is left to test"
    outcome = {"pass": "passes", "fail": "still fails"}.get(suspect.status_without, "is too small to pass")
    return f"the variance factor is {variance_factor(suspect.variance_factor_without)}, which {outcome}"


def check_name(kind: str) -> str:
    """The kind keeps its older word in JSON."""
    return kind.replace("station", "mark")


def describe_checks(network: Network) -> str:
    """Such as "12 repeats, 1 failed; 30 loops"."""
    counts: Counter[str] = Counter()
    failed: Counter[str] = Counter()
    # A combined network has a tally of one kind for each technique.
    for tally in network.checks:
        counts[tally.kind] += tally.count
        failed[tally.kind] += tally.failed
    return "; ".join(
        counted(count, check_name(kind)) + (f", {failed[kind]:,} failed" if failed[kind] else "")
        for kind, count in counts.items()
        if not kind.endswith("tolerance")
    )


def accuracy_facts(network: Network) -> list[tuple[str, str]]:
    """Headings and sentences, for what the network has of them."""
    own, relative = network.accuracy, network.relative_accuracy
    facts = [
        (
            name,
            f"{millimetres(spread.mean)} mm on average at 95 %; "
            f"best {millimetres(spread.least)}, worst {millimetres(spread.greatest)}",
        )
        for name, spread in (
            ("Horizontal", own.radius_95),
            ("Ellipsoidal" if own.height_95 else "Vertical", own.vertical_95),
            ("Above datum", own.height_95),
        )
        if spread
    ]
    means = [
        _with_ppm(spread.mean, ppm.mean if ppm else None, word)
        for word, spread, ppm in (
            ("horizontal", relative.radius_95, relative.radius_ppm),
            ("vertical", relative.vertical_95, relative.vertical_ppm),
        )
        if spread
    ]
    if means:
        facts.append(("Relative", f"{', '.join(means)} on average at 95 %"))
    for pair in network.pairs:
        sizes = (
            ("horizontal", pair.radius_95, pair.radius_ppm),
            ("vertical", pair.vertical_95, pair.vertical_ppm),
        )
        figures = ", ".join(_with_ppm(size, ppm, word) for word, size, ppm in sizes if size is not None)
        facts.append(("Pair", f"{pair.start} to {pair.end}: {figures} at 95 %"))
    if points := network.check_points:
        rmse = " / ".join(filter(None, map(millimetres, points.rmse)))
        at_95 = " / ".join(filter(None, map(millimetres, (points.horizontal_95, points.vertical_95))))
        facts.append(
            (
                "Check points",
                f"{points.count:,}: RMSE {rmse} {small_unit(network.axes)}"
                + (f"; at 95 %, {at_95} {small_unit(network.axes)}" if at_95 else ""),
            )
        )
    if fit := network.geoid_fit:
        facts.append(("Geoid fit", describe_geoid_fit(fit)))
    facts += [("Operation", operation) for operation in network.operations]
    if network.relevel:
        facts.append(
            (
                "Level again",
                listed([f"{one.start} to {one.end} ({one.reason})" for one in network.relevel], 6),
            )
        )
    for tally in network.checks:
        if tally.kind.endswith("tolerance"):
            outcome = f"FAIL at {tally.failed:,} of {tally.count:,}" if tally.failed else "PASS"
            facts.append(
                ("Tolerance", f"{tally.kind.removesuffix(' tolerance')}: {outcome}. Worst: {tally.worst}")
            )
    return facts


def describe_geoid_fit(fit: GeoidFit) -> str:
    """Such as "+42.0 mm, tilted +1.2 ppm north and -0.4 ppm east, added to the geoid's heights"."""
    north, east = fit.tilt_north_ppm or 0, fit.tilt_east_ppm or 0
    tilt = f", tilted {north:+z.1f} ppm north and {east:+z.1f} ppm east," if north or east else ""
    return f"{millimetres(fit.shift, signed=True)} mm{tilt} added to the geoid's heights"


def offer_to_combine(summary: Summary) -> str:
    """Empty unless techniques that are adjusted apart could be adjusted together."""
    if not summary.combinable:
        return ""
    return f"Several techniques observed {listed(summary.combinable, 3)}. Set combine = true to adjust them together."


def _with_ppm(metres: float, ppm: float | None, word: str) -> str:
    return f"{word} {millimetres(metres)} mm" + (f" ({ppm:.1f} ppm)" if ppm is not None else "")
