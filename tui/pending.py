"""Exclusions that were written to the settings file and that no run has taken up yet."""

from dataclasses import dataclass
from pathlib import Path

from misclose.engine.result.tables import ObservationTable, Result
from misclose.engine.settings.sections import Exclusion, Settings
from misclose.tui.table.sheet import Identity


@dataclass
class _Decision:
    entry: Exclusion
    excluding: bool
    runs_seen: int = 0


class PendingDecisions:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._decisions: dict[Identity, _Decision] = {}

    @property
    def identities(self) -> list[Identity]:
        return list(self._decisions)

    def toggle(self, result: Result, row: int, identity: Identity) -> str:
        """Excludes or restores a row, or takes back what is pending for it. Returns what was done."""
        # Imported here to keep tomlkit off the way to the first screen.
        from misclose.daemon.decisions import exclude, restore

        index = int(result.observations.exclusion[row])
        if earlier := self._decisions.get(identity):
            decision = _Decision(earlier.entry, not earlier.excluding)
        elif index >= 0:
            decision = _Decision(result.summary.settings.exclude[index], excluding=False)
        else:
            decision = _Decision(_entry(result.observations, row), excluding=True)
        (exclude if decision.excluding else restore)(self._folder, decision.entry)
        if earlier:
            del self._decisions[identity]
        else:
            self._decisions[identity] = decision
        return "Excluded" if decision.excluding else "Restored"

    def settle(self, settings: Settings) -> None:
        """A run that was already under way cannot know of a decision. The one after it must."""
        for identity, decision in list(self._decisions.items()):
            decision.runs_seen += 1
            if (decision.entry in settings.exclude) == decision.excluding or decision.runs_seen > 1:
                del self._decisions[identity]


def _entry(table: ObservationTable, row: int) -> Exclusion:
    finding = (
        f" as a suspect, at {table.test_ratio[row]:.2f} times the test limit" if table.suspect[row] else ""
    )
    return table.exclusion_of(row, f"Excluded in the viewer{finding}")
