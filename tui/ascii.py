"""Redraws the viewer's own signs in ASCII, one cell for one. Names stay as they are."""

from rich.segment import Segment
from textual.color import Color
from textual.filter import LineFilter


def _braille(bits: int) -> str:
    upper, lower = bits & 0b0001_1011, bits & 0b1110_0100
    return ("#" if bits.bit_count() > 5 else ":") if upper and lower else "'" if upper else "."


_SIGNS = str.maketrans(
    {
        **{chr(code): "+" for code in range(0x2500, 0x2580)},
        **{chr(code): "#" for code in range(0x2580, 0x25A0)},
        **{chr(0x2800 + bits): _braille(bits) for bits in range(1, 256)},
        **dict(zip("─━▔│┃▏▕▁▂▃▄▾▴…\ufffd", "---||||__==v^~?", strict=True)),
        "🔎": "> ",
    }
)


class AsciiFilter(LineFilter):
    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        return [Segment(text.translate(_SIGNS), style, control) for text, style, control in segments]
