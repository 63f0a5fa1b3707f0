"""A file as readers see it: its bytes, and its text in lines."""

import codecs
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from misclose.engine.basics.problems import InputError, Problem
from misclose.engine.readers.code_pages import CODE_PAGES, Guess, guess_code_page
from misclose.engine.readers.limits import LONGEST_LINE
from misclose.engine.readers.messages import CUT_OFF_RECORD
from misclose.engine.readers.sheets import Sheet, read_sheets
from misclose.engine.settings.ledger import Key
from misclose.engine.settings.patterns import matches
from misclose.engine.settings.sections import SETTINGS_FILE, Settings

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
# Enough of the first characters to tell a format by.
HEAD = 65536
_CONTROLS = re.compile("[\x00-\x08\x0e-\x19]")
_BEYOND_ASCII = re.compile("[^\x00-\x7f]+")


@dataclass(frozen=True)
class Source:
    path: str
    data: bytes
    settings: Settings = field(default_factory=Settings)
    # The settings that have been applied to its content so far.
    used: set[Key] = field(default_factory=set)

    @cached_property
    def sheets(self) -> list[Sheet]:
        """Empty for a file that is not a workbook."""
        return read_sheets(self.path, self.data)

    @cached_property
    def encoding(self) -> str | None:
        """None for a file that is not text."""
        start = self.data[:4096]
        marked = next((name for mark, name in BYTE_ORDER_MARKS.items() if start.startswith(mark)), None)
        declared = marked or _unmarked_utf16(start)
        sample = start.decode(declared or "latin-1", "replace").rstrip("\0")
        if not sample or len(_CONTROLS.findall(sample)) > 2 + len(sample) // 50:
            return None
        return declared or self._byte_encoding()

    @cached_property
    def text(self) -> str:
        """The content, with every line ending turned into a newline. Empty for a binary file."""
        if self.encoding is None:
            return ""
        # Joined files have byte-order marks inside; instruments and DOS pad the end.
        text = self.data.decode(self.encoding, "replace").replace("\ufeff", "").rstrip("\0\x1a")
        text = text.replace("\xa0", " ")
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        return text

    @cached_property
    def lines(self) -> list[str]:
        return self.text.split("\n")

    @cached_property
    def head(self) -> list[str]:
        return self.text[:HEAD].split("\n")

    def check_line_lengths(self) -> None:
        """XML is exempt, since some programs write it as one line."""
        text, start = self.text, 0
        while len(text) - start > LONGEST_LINE and not text[:1000].lstrip().startswith("<"):
            if (end := text.rfind("\n", start, start + LONGEST_LINE + 1)) < 0:
                message = f"The line is longer than the limit of {LONGEST_LINE:,} characters. Export the file again."
                raise InputError(message, line=text.count("\n", 0, start) + 1)
            start = end + 1

    def require_whole(self, line: int, numbers: Sequence[str]) -> None:
        """Refuses a file's unterminated last line if its last number has fewer digits than those before it."""
        *others, last = [len(number.partition(".")[2]) for number in numbers] or [0]
        if line == len(self.lines) and len(set(others)) == 1 and last < others[0]:
            raise InputError(CUT_OFF_RECORD, line=line)

    @property
    def encoding_problem(self) -> Problem | None:
        """What the user should know if letters were damaged, or their code page had to be guessed."""
        setting = f"under [[files]] in {SETTINGS_FILE}"
        if (position := self.text.find("\ufffd")) >= 0:
            message = (
                "Some bytes are not letters in the file's encoding. "
                f"Check the names, and save it as UTF-8 or give its encoding {setting}."
            )
            return Problem(self.path, self.text.count("\n", 0, position) + 1, message, "warning")
        if (
            self.encoding not in CODE_PAGES
            or self._stated
            or not (letters := _BEYOND_ASCII.search(self.text))
        ):
            return None
        line = self.text.count("\n", 0, letters.start()) + 1
        message = f"The file is not UTF-8, and was read as {CODE_PAGES[self.encoding]}"
        if rival := self._guess.rival:
            message += (
                f', which gives "{letters[0][:20]}". It could as well be {CODE_PAGES[rival]}. '
                f'Set encoding = "{self.encoding}" or "{rival}" {setting}, or save it as UTF-8.'
            )
            return Problem(self.path, line, message, "warning")
        message += f'. If "{letters[0][:20]}" is wrong, save it as UTF-8, or give its encoding {setting}.'
        return Problem(self.path, line, message, "note")

    @cached_property
    def _stated(self) -> dict[int, str]:
        """The encodings that `[[files]]` gives this file, by the place of their entry. The last counts."""
        entries = enumerate(self.settings.files)
        return {
            index: one.encoding for index, one in entries if one.encoding and matches(self.path, one.pattern)
        }

    @cached_property
    def _guess(self) -> Guess:
        return guess_code_page(self.data)

    def _byte_encoding(self) -> str:
        """A file that shows itself to be UTF-8 is read so, since one pattern may cover files of both kinds."""
        is_utf8 = _is_utf8(self.data)
        stated = [*self._stated.values()]
        # On a day without such letters, the setting still stands for the next file.
        if stated and (not is_utf8 or self.data.isascii() or codecs.lookup(stated[-1]).name == "utf-8"):
            self.used.update(("files.encoding", index) for index in self._stated)
            return stated[-1]
        return "utf-8" if is_utf8 else self._guess.code_page


def _unmarked_utf16(start: bytes) -> str | None:
    """Digits and separators have a zero byte in UTF-16, always on the same side."""
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) < len(start) / 8 or min(even, odd) > max(even, odd) / 5:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _is_utf8(data: bytes) -> bool:
    """A few damaged bytes are forgiven."""
    if data.isascii():
        return True
    # The incremental decoder forgives a file that is cut off inside a letter.
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(data)
    damaged = text.count("\ufffd")
    sound = len(text) - len(text.encode("ascii", "ignore")) - damaged
    return sound > 2 * damaged
