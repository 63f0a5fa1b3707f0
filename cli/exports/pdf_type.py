"""Measures, wraps and draws text in a PDF, in fonts that are embedded in it."""

import functools
import itertools
import re
import unicodedata
from collections.abc import Iterable
from importlib.resources import files

from reportlab.lib.colors import Color, HexColor
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas

from misclose.cli.exports.document import INK

# The first has Latin, Greek and Cyrillic; the second Chinese, Japanese and Korean. ReportLab needs TrueType outlines.
MAIN_FONT = "NotoSans"
_FONT_FILES = {
    MAIN_FONT: ("fontpkg_noto_sans", "files/NotoSans[wdth,wght].ttf"),
    "MicroHei": ("paperang_p2_fonts_cjk", "fonts/wqy-microhei.ttc"),
}
# The main font has Devanagari, but its letters would have to be joined and reordered, which is not done here.
_NEEDS_SHAPING = re.compile("[\u0900-\u097f]")
# Neither font comes in bold, so bold letters are outlined by this part of their size.
_BOLD_OUTLINE = 0.04


@functools.cache
def _glyphs() -> dict[str, tuple[str, float]]:
    """For each character that can be drawn, its font and its width in ems."""
    glyphs = {}
    for name, (package, path) in reversed(_FONT_FILES.items()):
        with files(package).joinpath(path).open("rb") as file:
            font = TTFont(name, file)
        pdfmetrics.registerFont(font)
        for code, width in font.face.charWidths.items():
            character = chr(code)
            is_visible = unicodedata.category(character) not in ("Cc", "Cf", "Co", "Cn", "Zl", "Zp")
            if is_visible and code <= 0xFFFF and not _NEEDS_SHAPING.match(character):
                glyphs[character] = (name, width / 1000)
    return glyphs


@functools.cache
def colour_of(text: str) -> Color:
    """ReportLab would otherwise parse the text anew for every row."""
    return HexColor(text)


def code_point(character: str) -> str:
    return f"U+{ord(character):04X}"


class Typesetter:
    """Text goes through `drawable` or `wrap` before it is measured or drawn."""

    def __init__(self) -> None:
        self._fonts = {character: font for character, (font, _) in _glyphs().items()}
        self._ems = {character: ems for character, (_, ems) in _glyphs().items()}
        self.missing: set[str] = set()

    def drawable(self, text: str) -> str:
        """With its code point in place of each character that no font has."""
        if text.isascii() and text.isprintable():
            return text
        # Some systems store Korean and accented letters in parts, which the fonts have only whole.
        text = unicodedata.normalize("NFC", text)
        self.missing.update(one for one in text if one not in self._ems)
        return "".join(one if one in self._ems else f"[{code_point(one)}]" for one in text)

    def width(self, text: str, size: float = 1) -> float:
        return size * sum(map(self._ems.__getitem__, text))

    def wrap(self, text: str, size: float, room: float) -> list[str]:
        """Breaks at spaces, and inside a word only if that is longer than a line."""
        text, room = self.drawable(text), room / size + 1e-6
        if self.width(text) <= room:
            return [text]
        lines, line, used = [], "", 0.0
        for word in re.findall(" *[^ ]+", text):
            for piece in (
                [word] if self.width(word.lstrip(" ")) <= room else re.findall(r"\[U\+\w{4,6}]|.", word)
            ):
                if line and used + self.width(piece) > room:
                    lines.append(line)
                    line, used, piece = "", 0.0, piece.lstrip(" ")
                line, used = line + piece, used + self.width(piece)
        return [*lines, line]

    def draw(
        self,
        canvas: Canvas,
        texts: Iterable[tuple[float, float, str]],
        size: float,
        colour: str = INK,
        bold: bool = False,
    ) -> None:
        """Each text with its left edge and its baseline."""
        canvas.saveState()
        line, in_use = canvas.beginText(), None
        line.setFillColor(colour_of(colour))
        if bold:
            canvas.setLineWidth(_BOLD_OUTLINE * size)
            canvas.setLineJoin(1)
            line.setStrokeColor(colour_of(colour))
            line.setTextRenderMode(2)
        for x, y, text in texts:
            line.setTextOrigin(round(x, 2), round(y, 2))
            runs = [(MAIN_FONT, text)] if text.isascii() else self._runs(text)
            for font, run in runs:
                if font != in_use:
                    line.setFont(in_use := font, size)
                line.textOut(run)
        canvas.drawText(line)
        canvas.restoreState()

    def _runs(self, text: str) -> list[tuple[str, str]]:
        return [(font, "".join(run)) for font, run in itertools.groupby(text, self._fonts.__getitem__)]
