"""XML as elements that know their line. Entities are never expanded, and nothing is fetched."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from misclose.engine.basics.problems import InputError
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.fields import number
from misclose.engine.readers.limits import DEEPEST_XML
from misclose.engine.readers.source import Source


@dataclass(slots=True)
class Element:
    tag: str
    line: int
    attributes: dict[str, str]
    children: list["Element"] = field(default_factory=list)
    text: str = ""
    # False for the elements that were open where the file broke off.
    closed: bool = False

    def all(self, tag: str) -> Iterator["Element"]:
        return (child for child in self.children if child.tag == tag and child.closed)

    def find(self, path: str) -> "Element | None":
        tag, _, rest = path.partition("/")
        child = next(self.all(tag), None)
        return child.find(rest) if child and rest else child

    def word(self, path: str) -> str:
        """The text at a path, or ""."""
        child = self.find(path)
        return child.text.strip() if child else ""

    def number(self, path: str, default: float | None = None) -> float:
        if not (word := self.word(path)):
            if default is None:
                raise InputError(f"{self.tag} has no {path}. Export the file again.", line=self.line)
            return default
        return number(word, path)


def parse(source: Source, found: Collector) -> Element:
    """The root. Where the XML breaks off, that is reported, and the elements before it are kept."""
    parser = expat.ParserCreate()
    parser.buffer_text = True
    open_elements = [Element("", 0, {})]
    texts: list[list[str]] = [[]]

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(open_elements) > DEEPEST_XML:
            raise InputError(
                f"Elements are nested more than {DEEPEST_XML} deep, which no survey file needs. Export it again.",
                line=parser.CurrentLineNumber,
            )
        element = Element(tag.rpartition(":")[2], parser.CurrentLineNumber, attributes)
        open_elements[-1].children.append(element)
        open_elements.append(element)
        texts.append([])

    def end(_: str) -> None:
        element = open_elements.pop()
        element.text, element.closed = "".join(texts.pop()), True

    def refuse_entity(*_: object) -> None:
        raise InputError(
            "The file uses XML entities, which are never expanded. Export it without them.",
            line=parser.CurrentLineNumber,
        )

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda text: texts[-1].append(text)
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    try:
        parser.Parse(_decoded(source).lstrip(" \t"), True)
    except expat.ExpatError as error:
        message = f"The XML breaks off here ({expat.ErrorString(error.code)}). Export or copy the file again."
        if not open_elements[0].children:
            raise InputError(message, line=error.lineno) from error
        found.report(error.lineno, message)
    return open_elements[0].children[0]


def _decoded(source: Source) -> str:
    """Where the bytes are not Unicode, the declared encoding is better than a guess."""
    declared = re.match(r"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w-]+)""", source.text[:200])
    if declared and source.encoding and not source.encoding.startswith("utf"):
        try:
            if not codecs.lookup(declared[1]).name.startswith("utf"):
                return source.data.decode(declared[1])
        except (LookupError, ValueError):
            pass
    return source.text
