"""Reads `misclose.toml` and `--set` options, with errors that name the line and the nearest key."""

import difflib
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import msgspec
from msgspec import inspect

from misclose.engine.basics.problems import InputError
from misclose.engine.settings.sections import SETTINGS_FILE, Settings

LARGEST_FILE = 16 * 2**20
_PLAIN_WORDS = {
    "`float`": "a number",
    "`int`": "a whole number",
    "`str`": "text in quotes",
    "`bool`": "true or false",
    "`array`": "a list in [ ]",
    "`date`": "a date such as 2026-03-25",
    "`object`": "a table",
    " | null": "",
    "Object missing required field": "it needs",
    "Expected": "expected",
    ", got": ", but found",
    "`": "",
}


def load_settings(folder: Path | str, overrides: Mapping[str, Any] | None = None) -> Settings:
    """The settings of a folder. `overrides` maps dotted keys, such as "gnss.scale", to values."""
    return located(parse_settings(settings_text(Path(folder)), overrides), Path(folder))


def located(settings: Settings, folder: Path) -> Settings:
    """The settings with the geoid's path made absolute: from the project's folder, or else from the working folder."""
    if not settings.geoid:
        return settings
    paths = [folder.absolute() / settings.geoid, Path(settings.geoid).absolute()]
    return msgspec.structs.replace(settings, geoid=str(next(filter(os.path.exists, paths), paths[0])))


def settings_text(folder: Path) -> str:
    path = folder / SETTINGS_FILE
    try:
        if not path.exists():
            return ""
        if not path.is_file() or path.stat().st_size > LARGEST_FILE:
            raise InputError("This is not a settings file. Remove it.", SETTINGS_FILE)
        data = path.read_bytes()
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise InputError(f"The file cannot be opened: {error.strerror}.", SETTINGS_FILE) from error
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError("The text is not UTF-8. Save it as UTF-8.", SETTINGS_FILE, line) from error


def parse_settings(text: str, overrides: Mapping[str, Any] | None = None) -> Settings:
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", str(error))
        line = int(place[1]) if place and place[1] else len(text.splitlines())
        reason = str(error)[: place.start() if place else None]
        raise InputError(
            f"This is not valid TOML: {reason}. Correct the line.", SETTINGS_FILE, line
        ) from error
    settings = _convert(document, SETTINGS_FILE, text)
    if not overrides:
        return settings
    for key, value in overrides.items():
        *sections, last = key.split(".", 1 if key.startswith("aliases.") else -1)
        table = document
        for section in sections:
            if not isinstance(table.get(section), dict):
                table[section] = {}
            table = table[section]
        table[last] = value
    return _convert(document, "--set", "")


def parse_override(option: str) -> tuple[str, Any]:
    """KEY=VALUE, where the value is TOML and a bare word is a string."""
    key, equals, value = (part.strip() for part in option.partition("="))
    if not (key and equals):
        raise InputError(f'"{option}" is not KEY=VALUE. Write it like gnss.scale=10.', "--set")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value


def _convert(document: dict[str, Any], origin: str, text: str) -> Settings:
    try:
        return msgspec.convert(document, Settings)
    except msgspec.ValidationError as error:
        complaint, _, place = str(error).partition(" - at `$.")
        place = place.rstrip("`")
        if unknown := re.search(r"unknown field `(.*)`", complaint):
            place = f"{place}.{unknown[1]}".lstrip(".")
            message = _unknown_key(place, document)
        else:
            message = f"{place or 'Settings'}: {_plainly(complaint, _bare(place))}."
        raise InputError(message, origin, _line_of(place, text)) from error


def _bare(place: str) -> str:
    return re.sub(r"\[[^]]*\]", "", place)


def _keys(kind: inspect.Type, prefix: str = "") -> Iterator[tuple[str, inspect.Type]]:
    if isinstance(kind, inspect.VarTupleType):
        kind = kind.item_type
    if isinstance(kind, inspect.StructType):
        for field in kind.fields:
            yield prefix + field.encode_name, field.type
            yield from _keys(field.type, f"{prefix}{field.encode_name}.")


def _unknown_key(place: str, document: dict[str, Any]) -> str:
    key = _bare(place)
    if isinstance(table := document.get(key), dict) and table:
        key += f".{next(iter(table))}"
    known = [name for name, _ in _keys(inspect.type_info(Settings))]
    misplaced = [name for name in known if name.endswith(f".{key.rpartition('.')[2]}")]
    nearest = difflib.get_close_matches(key.lower(), misplaced or known, n=1, cutoff=0)
    return f'"{key}" is not a setting. Did you mean "{nearest[0]}"?'


def _plainly(complaint: str, key: str) -> str:
    kind = dict(_keys(inspect.type_info(Settings))).get(key)
    if isinstance(kind, inspect.LiteralType):
        return "it must be one of " + ", ".join(f'"{value}"' for value in kind.values)
    for jargon, words in _PLAIN_WORDS.items():
        complaint = complaint.replace(jargon, words)
    return complaint


def _line_of(place: str, text: str) -> int | None:
    """The line of a place such as `exclude[2].from`, or of the nearest table that holds it."""
    lines = text.splitlines()
    line = None
    for name, index in re.findall(r"([^.\[\]]+)(?:\[(\d+)\])?", place):
        key = re.compile(rf"""(^|[\s\[.,{{"']){re.escape(name)}["']?\s*[=.\]]""")
        found = [n for n in range(line or 1, len(lines) + 1) if key.search(lines[n - 1].partition("#")[0])]
        if found:
            line = found[min(int(index or 0), len(found) - 1)]
    return line
