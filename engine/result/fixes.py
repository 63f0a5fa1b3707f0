"""Corrections that misclose proposes. None takes force until the user writes it to the settings."""

import msgspec
from msgspec.structs import replace

from misclose.engine.basics.problems import InputError
from misclose.engine.result.record import Record
from misclose.engine.settings.sections import Correction, Exclusion, FileFacts, Settings

Entry = Correction | FileFacts | Exclusion
# The list in the settings that each kind of entry belongs to.
LISTS: dict[type[Entry], str] = {Correction: "corrections", FileFacts: "files", Exclusion: "exclude"}


class Fix(Record, frozen=True, omit_defaults=True):
    """One entry for the settings. Exactly one of `corrections`, `files` and `exclude` holds it."""

    # What the entry does, why it is proposed, and what the adjustment gives with it.
    text: str
    evidence: str
    effect: str = ""
    verdict: str = ""
    corrections: Correction | None = None
    files: FileFacts | None = None
    exclude: Exclusion | None = None

    @property
    def entry(self) -> Entry:
        entry = self.corrections or self.files or self.exclude
        assert entry is not None
        return entry

    @property
    def figure(self) -> tuple[str, str] | None:
        """What the field book may know better than the adjustment: its label, and the value proposed."""
        if self.corrections:
            return "True height less booked, in mm", f"{self.corrections.antenna_height_mm:g}"
        if self.files and self.files.rename:
            return "The right name", next(iter(self.files.rename.values()))
        return None

    def decided(self, reason: str, figure: str | None = None) -> Entry:
        """The entry with the user's reason, and with their own `figure` in place of the one proposed."""
        entry = replace(self.entry, reason=reason.strip())
        if figure is None or (self.figure and figure == self.figure[1]):
            # The report must not pass an estimate off as a figure from the field book.
            return (
                replace(entry, reason=f"{entry.reason} (size estimated from the data)")
                if self.corrections
                else entry
            )
        if isinstance(entry, Correction):
            try:
                typed = float(figure.replace(",", ".").replace("−", "-").removesuffix("mm"))
                return msgspec.convert({**msgspec.to_builtins(entry), "antenna_height_mm": typed}, Correction)
            except (ValueError, msgspec.ValidationError):
                raise InputError(
                    f'"{figure}" is not a height in millimetres. Type one such as -165.'
                ) from None
        if not (isinstance(entry, FileFacts) and entry.rename):
            raise InputError("This fix has no height or name to change.")
        if not figure.strip():
            raise InputError("A mark needs a name. Type the right one.")
        return replace(entry, rename=dict.fromkeys(entry.rename, figure.strip()))


def proposed(entry: Entry, text: str, evidence: str) -> Fix:
    return replace(Fix(text=text, evidence=evidence), **{LISTS[type(entry)]: entry})


def with_entry(settings: Settings, entry: Entry) -> Settings:
    key = LISTS[type(entry)]
    return replace(settings, **{key: (*getattr(settings, key), entry)})
