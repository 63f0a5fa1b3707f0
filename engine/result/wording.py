"""A result in plain text, worded alike by the commands and the viewer."""

import math
from collections import Counter
from collections.abc import Sequence

from misclose.engine.result.summary import Bounds, Network, Summary
from misclose.engine.text import counted

TABLE_WIDTH = 78
_KINDS = {"gnss": "GNSS", "levelling": "Levelling", "terrestrial": "Terrestrial", "gravity": "Gravity"}
# The ends of the range bar stand for this many times the upper bound, and this fraction of the lower.
_BAR_REACH = 10.0


def verdict(summary: Summary) -> str:
    """Such as "PASS" or "FAIL  1 suspect". Errors are counted, since they mean that data was left out."""
    word = summary.status.upper() if summary.networks else "NO DATA"
    errors = sum(problem.severity == "error" for problem in summary.problems)
    counts = {"suspect": summary.suspect_count, "error": errors}
    return f"{word}  {', '.join(counted(count, noun) for noun, count in counts.items() if count)}".rstrip()


def millimetres(metres: float | None, signed: bool = False) -> str:
    """To a tenth, without the unit. Empty where the value is unknown."""
    if metres is None or math.isnan(metres):
        return ""
    return f"{metres * 1000:{'+' if signed else ''}z.1f}"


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
        names.append(_KINDS[network.kind] + number)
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
    """Horizontal and vertical at 95 %, in millimetres."""
    spreads = (network.accuracy.radius_95, network.accuracy.vertical_95)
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
