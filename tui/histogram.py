"""The standardised residuals of a network, as bars."""

import math
from itertools import pairwise

from rich.text import Text
from textual.widget import Widget

from misclose.engine.result.summary import Histogram

_BLOCKS = " ▁▂▃▄▅▆▇█"
_TICK = 3


class HistogramPlot(Widget):
    def __init__(self) -> None:
        super().__init__()
        self._histogram: Histogram | None = None

    def show(self, histogram: Histogram | None) -> None:
        if histogram != self._histogram:
            self._histogram = histogram
            self.refresh()

    def render(self) -> Text:
        if not (self._histogram and any(self._histogram.counts)):
            return Text()
        edges, counts = self._histogram.edges, self._histogram.counts
        titles = ["Standardised", "residuals"]
        margin = 14
        height = max(self.size.height - 1, 1)
        bar_width = min(max((self.size.width - margin - 2) // len(counts), 1), 4)
        # Rounded up, so that one blunder among thousands of residuals still shows.
        eighths = [math.ceil(8 * height * count / max(counts)) for count in counts]
        styles = ["red" if min(abs(a), abs(b)) >= _TICK else "cyan" for a, b in pairwise(edges)]
        rows = [Text() for _ in range(height)]
        for top, style in zip(eighths, styles, strict=True):
            for level, row in enumerate(reversed(rows)):
                row.append(_BLOCKS[min(max(top - 8 * level, 0), 8)] * bar_width, style)
        rows.append(Text(_axis(edges, bar_width)))
        titles += [""] * len(rows)
        return Text("\n", no_wrap=True).join(
            Text.assemble((title.ljust(margin), "bold"), row)
            for title, row in zip(titles, rows, strict=False)
        )


def _axis(edges: tuple[float, ...], bar_width: int) -> str:
    axis = ""
    for place, edge in enumerate(edges):
        if edge % _TICK == 0:
            label = f"{edge:zg}"
            axis = axis.ljust(place * bar_width - len(label) + 1) + label
    return axis
