"""Seeded random changes to a survey folder, and the comparison of a stored run with a fresh adjustment."""

import dataclasses
import gzip
import io
import random
import re
import shutil
import zipfile
from collections.abc import Iterator
from pathlib import Path

import msgspec
import numpy as np
import openpyxl
import tomlkit

from misclose.engine.result.summary import Summary
from misclose.engine.result.tables import Labels, Result

EXAMPLES = Path(__file__).parents[1] / "examples"
SETTINGS = "misclose.toml"
CHOICES = [
    ("levelling", "sd_mm_per_sqrt_km", [0.5, 1.0, 3.0]),
    ("gnss", "scale", [1, 4, 10]),
    ("accuracy", "scale", ["auto", "prior", "posterior"]),
    (None, "combine", [True, False]),
    (None, "files", [[], [{"pattern": "*1*", "skip": True}], [{"pattern": "*2*", "unit": "ft"}]]),
]


class Churn:
    """Begins with a copy of a simulated example. What it adds are that example's files, in parts and in other forms."""

    def __init__(self, folder: Path, example: str, chance: random.Random) -> None:
        self._folder, self._chance, self._count = shutil.copytree(EXAMPLES / example, folder), chance, 0
        self._settings = (folder / SETTINGS).read_text()
        self._originals = {path.name: path.read_bytes() for path in self._files()}

    def change(self) -> str:
        """Makes one change, and names it."""
        steps = [
            self.add,
            self.add,
            self.add_archive,
            self.add_workbook,
            self.edit_settings,
            self.edit_settings,
        ]
        if self._files():
            steps += [
                self.edit,
                self.edit,
                self.edit,
                self.rename,
                self.rename,
                self.swap,
                self.remove,
                self.spoil,
            ]
        if self._subfolders():
            steps += [self.rename_subfolder, self.remove_subfolder]
        (step := self._chance.choice(steps))()
        return step.__name__

    def add(self) -> None:
        name, data = self._part()
        self._new_place(name).write_bytes(data)

    def add_archive(self) -> None:
        name, data = self._part()
        if self._chance.random() < 0.3:
            self._new_place(f"{name}.gz").write_bytes(gzip.compress(data, mtime=0))
            return
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for member, content in [(name, data), ("inner/{}".format(*(other := self._part())), other[1])]:
                archive.writestr(zipfile.ZipInfo(member), content)
        self._new_place("day.zip").write_bytes(packed.getvalue())

    def add_workbook(self) -> None:
        book = openpyxl.Workbook()
        for line in self._part(".csv")[1].decode().splitlines():
            book.active.append(line.split(","))
        book.save(self._new_place("book.xlsx"))

    def edit(self) -> None:
        """One number's last digit changes, in place and at the same length, or a line goes."""
        data = (path := self._chance.choice(self._files())).read_bytes()
        digits = [found.end() - 1 for found in re.finditer(rb"\.\d{3,}", data)]
        if digits and self._chance.random() < 0.7:
            at = self._chance.choice(digits)
            path.write_bytes(data[:at] + b"%d" % ((int(data[at : at + 1]) + 3) % 10) + data[at + 1 :])
        elif lines := data.splitlines(keepends=True):
            del lines[self._chance.randrange(len(lines))]
            path.write_bytes(b"".join(lines))

    def spoil(self) -> None:
        data = (path := self._chance.choice(self._files())).read_bytes()
        path.write_bytes(self._chance.choice([b"", bytes(len(data)), data[: len(data) // 2]]))

    def rename(self) -> None:
        path = self._chance.choice(self._files())
        path.rename(self._new_place(f"moved{path.suffix}"))

    def swap(self) -> None:
        one, other = self._chance.choices(self._files(), k=2)
        data = one.read_bytes()
        one.write_bytes(other.read_bytes())
        other.write_bytes(data)

    def remove(self) -> None:
        self._chance.choice(self._files()).unlink()

    def rename_subfolder(self) -> None:
        self._count += 1
        self._chance.choice(self._subfolders()).rename(self._folder / f"crew-{self._count}")

    def remove_subfolder(self) -> None:
        shutil.rmtree(self._chance.choice(self._subfolders()))

    def edit_settings(self) -> None:
        if self._chance.random() < 0.15:
            (self._folder / SETTINGS).unlink(missing_ok=True)
            return
        settings = tomlkit.parse(self._settings).unwrap()
        for section, key, values in self._chance.sample(CHOICES, 2):
            (settings.setdefault(section, {}) if section else settings)[key] = self._chance.choice(values)
        (self._folder / SETTINGS).write_text(tomlkit.dumps(settings))

    def _files(self) -> list[Path]:
        """The geoid grid stays, since the settings name it."""
        paths = sorted(self._folder.rglob("*"))
        return [path for path in paths if path.is_file() and path.suffix not in (".toml", ".gtx")]

    def _subfolders(self) -> list[Path]:
        return sorted(path for path in self._folder.rglob("*") if path.is_dir())

    def _part(self, suffix: str = "") -> tuple[str, bytes]:
        """One of the example's files. Of a table, a fifth of the rows may be left out."""
        name = self._chance.choice([name for name in self._originals if name.endswith(suffix)])
        lines = self._originals[name].splitlines(keepends=True)
        if name.endswith(".csv") and self._chance.random() < 0.7:
            lines[2:] = [line for line in lines[2:] if self._chance.random() < 0.8]
        return name, b"".join(lines)

    def _new_place(self, name: str) -> Path:
        self._count += 1
        parent = self._folder / self._chance.choice(["", "", "north", "south/may"])
        parent.mkdir(parents=True, exist_ok=True)
        return parent / f"n{self._count}-{name}"


def inputs_of(summary: Summary) -> object:
    return [(file.path, file.sha256) for file in summary.files], summary.settings


def differences(stored: Result, fresh: Result) -> list[str]:
    """The fields of the summary and the columns that differ. The store keeps series apart from the runs."""
    summaries = (msgspec.json.decode(msgspec.json.encode(one.summary)) for one in (stored, fresh))
    found = list(_differing("summary", *summaries))
    for name in ("stations", "observations", "checks", "marks"):
        one, other = getattr(stored, name), getattr(fresh, name)
        for field in dataclasses.fields(other):
            if not _is_same_column(getattr(one, field.name), getattr(other, field.name)):
                found.append(f"{name}.{field.name}")
    return found


def _is_same_column(one: object, other: object) -> bool:
    if isinstance(one, Labels) and isinstance(other, Labels):
        return one.tolist() == other.tolist()
    one, other = np.asarray(one), np.asarray(other)
    if (one.shape, one.dtype) != (other.shape, other.dtype):
        return False
    if one.dtype.kind == "f":
        return np.allclose(one, other, rtol=0, atol=1e-9, equal_nan=True)
    return one.tolist() == other.tolist()


def _differing(where: str, one: object, other: object) -> Iterator[str]:
    if isinstance(one, dict) and isinstance(other, dict) and one.keys() == other.keys():
        for key in one:
            yield from _differing(f"{where}.{key}", one[key], other[key])
    elif isinstance(one, list) and isinstance(other, list) and len(one) == len(other):
        for index, pair in enumerate(zip(one, other, strict=True)):
            yield from _differing(f"{where}[{index}]", *pair)
    elif abs(one - other) > 1e-9 if isinstance(one, float) and isinstance(other, float) else one != other:
        yield f"{where}: {one!r} is not {other!r}"
