"""Finds the corrections that explain the worst misfit, by adjusting the survey again with each."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from misclose.engine.adjustment import adjust_readings
from misclose.engine.basics.text import counted, listed
from misclose.engine.presentation.wording import distance, variance_factor, verdict
from misclose.engine.quality.outcome import Progress
from misclose.engine.reduction.names import names_of
from misclose.engine.result.fixes import Entry, Fix, proposed, with_entry
from misclose.engine.result.summary import Network, Summary
from misclose.engine.result.tables import Result
from misclose.engine.settings.patterns import pattern_for
from misclose.engine.settings.sections import Correction, FileFacts, Settings
from misclose.engine.studies.trials import changed
from misclose.engine.survey.observations import UNUSABLE
from misclose.engine.survey.reading import Reading

# Each costs up to four adjustments.
MOST_SET_UPS = 6
MOST_FIXES = 5
_MOST_ROWS = 60
# The kinds of observation that an antenna, instrument or target height enters.
_WITH_HEIGHTS = ("baseline", "position", "slope_distance", "zenith_angle")
# vᵀPv is a parabola in a height correction, which is found from this step either way, in millimetres.
_PROBE_MM = 100.0
# A wrong name or unit is only tried for an error of this many standard deviations.
_GROSS = 10.0
# A misnamed mark must lie this many times nearer to one mark than to any other, which chance does once in twenty.
_NEARER = 20.0
# Set-ups that put a mark further apart than this, in metres, may have stood on two marks.
_APART = 0.5
# A correction must explain this share of what the exclusion of the worst observation would.
_SHARE = 0.9
_SPLIT = "\N{SECTION SIGN}apart"


@dataclass(frozen=True)
class Fit:
    """Of all the networks together."""

    vtpv: float
    dof: int
    left_out: int

    @staticmethod
    def of(result: Result) -> "Fit":
        networks = result.summary.networks
        left_out = int((result.observations.exclusion == UNUSABLE).sum())
        return Fit(sum(one.vtpv for one in networks), sum(one.dof for one in networks), left_out)

    @property
    def scatter(self) -> float:
        return max(self.vtpv / max(self.dof, 1), 1)


def propose_fixes(
    readings: Sequence[Reading],
    settings: Settings,
    read: Callable[[Settings], Sequence[Reading]],
    progress: Progress,
) -> tuple[Summary, list[Fix]]:
    """The present result, and the fixes, the best first. `read` reads the files again, as another unit needs."""
    search = _Search(readings, changed(settings, {"tests.reject": False}), read, progress)
    now = search.adjusted(None, settings) if settings.tests.reject else search.result
    fixes = []
    for fix in search.fixes()[:MOST_FIXES]:
        after = search.adjusted(fix.entry, settings)
        fixes.append(replace(fix, effect=_effect(now, after), verdict=after.summary.verdict))
    return now.summary, fixes


class _Search:
    def __init__(
        self,
        readings: Sequence[Reading],
        settings: Settings,
        read: Callable[[Settings], Sequence[Reading]],
        progress: Progress,
    ) -> None:
        self._readings, self._settings, self._read, self._progress = readings, settings, read, progress
        self._trials = 0
        self.result = self.adjusted(None)
        self._fit = Fit.of(self.result)
        table, networks = self.result.observations, self.result.summary.networks
        # Each observation's share of the misfit, in the networks that have one. What could not be adjusted counts most.
        is_unfit = np.array([*(one.may_have_fix for one in networks), False])[table.network]
        self._misfit = np.nan_to_num(table.test_value) * (is_unfit & ~table.excluded)
        self._worst = float(self._misfit.max(initial=0))
        self._network: Network | None = (
            networks[table.network[self._misfit.argmax()]] if self._worst else None
        )
        self._misfit[table.exclusion == UNUSABLE] = self._worst + 1

    def adjusted(self, entry: Entry | None, settings: Settings | None = None) -> Result:
        self._trials += 1
        self._progress(f"Trying corrections: adjustment {self._trials}")
        settings = settings or self._settings
        settings = with_entry(settings, entry) if entry else settings
        readings = self._read(settings) if isinstance(entry, FileFacts) and entry.unit else self._readings
        return adjust_readings(readings, settings)

    def fixes(self) -> list[Fix]:
        set_ups = self._set_ups()
        files = list(dict.fromkeys(file for _, file in set_ups))
        found = [
            one
            for (mark, file), kinds in set_ups.items()
            if kinds & {*_WITH_HEIGHTS}
            for one in self._height(mark, file)
        ]
        if self._worst > _GROSS**2 or self._fit.left_out:
            found += [one for mark, file in set_ups for one in self._name(mark, file)]
            found += [one for file in files for one in self._unit(file)]
        # Of those that fit alike, the one that gives up the least redundancy is the simplest story.
        least = min((fit.vtpv for _, fit in found), default=0)
        scatter = min((fit.scatter for _, fit in found), default=1)
        fewest_dof = min((fit.dof for _, fit in found), default=0)
        rivals = [
            (fix, fit) for fix, fit in found if fit.vtpv < least + (16 + 2 * (fit.dof - fewest_dof)) * scatter
        ]
        rivals.sort(key=lambda one: (one[1].left_out, -one[1].dof, round(one[1].vtpv, 3), one[0].text))
        best = [fix for fix, fit in rivals if fit.dof == rivals[0][1].dof]
        if len(best) > 1:
            doubt = " The observations fit another fix as well, so check the field book."
            best = [replace(fix, evidence=fix.evidence + doubt) for fix in best]
        return [*best, *(() if best else self._superseded()), *self._exclusion(), *self._same_place()]

    def _pattern(self, file: str) -> str:
        return pattern_for(file, (one.path for one in self._readings))

    def _explains(self, fit: Fit) -> bool:
        if fit.left_out < self._fit.left_out:
            return fit.scatter < 2 * self._fit.scatter
        gain = self._fit.vtpv - fit.vtpv
        return fit.left_out == self._fit.left_out and gain > max(_SHARE * self._worst, 10 * fit.scatter)

    def _set_ups(self) -> dict[tuple[str, str], set[str]]:
        """The marks and files that hold the most misfit, each with the kinds observed there."""
        table = self.result.observations
        kinds: dict[tuple[str, str], set[str]] = {}
        misfit: defaultdict[tuple[str, str], float] = defaultdict(float)
        for row in np.argsort(-self._misfit, kind="stable")[:_MOST_ROWS].tolist():
            for mark in filter(None, (table.start[row], table.at[row], table.end[row])):
                kinds.setdefault((mark, table.file[row]), set()).add(table.kind[row])
                misfit[mark, table.file[row]] += self._misfit[row]
        # The worst observation's own come first, since a mark with many small misfits may outweigh them.
        ranked = dict.fromkeys([*list(misfit)[:2], *sorted(misfit, key=lambda key: -misfit[key])])
        return {key: kinds[key] for key in list(ranked)[:MOST_SET_UPS] if misfit[key]}

    def _height(self, mark: str, file: str) -> Iterator[tuple[Fix, Fit]]:
        def entry(millimetres: float) -> Correction:
            return Correction(file=self._pattern(file), mark=mark, antenna_height_mm=millimetres)

        up, down = (Fit.of(self.adjusted(entry(step))) for step in (_PROBE_MM, -_PROBE_MM))
        weight = (up.vtpv + down.vtpv - 2 * self._fit.vtpv) / (2 * _PROBE_MM**2)
        # A height that is known no better than a metre hardly enters the fit.
        if weight < 1e-6 or not (up.dof == down.dof == self._fit.dof):
            return
        best = round((down.vtpv - up.vtpv) / (4 * _PROBE_MM * weight))
        # No tripod or pole is out by more than a few metres.
        if not 0 < abs(best) < 5000 or weight * best**2 < _SHARE**2 * self._worst:
            return
        if self._explains(fit := Fit.of(self.adjusted(entry(best)))):
            noun = (
                "instrument or target" if self._network and self._network.kind == "terrestrial" else "antenna"
            )
            change = f"Add {best} mm to" if best > 0 else f"Take {-best} mm off"
            evidence = (
                f"The observations there fit if the {noun} stood {abs(best)} mm {'higher' if best > 0 else 'lower'} "
                f"than was booked. That is an estimate, good to {2 * math.sqrt(fit.scatter / weight):.0f} mm."
            )
            evidence += " A wrong control height there would fit as well." * self._is_only_in(mark, file)
            yield proposed(entry(best), f"{change} the {noun} height at {mark} in {file}.", evidence), fit

    def _is_only_in(self, mark: str, file: str) -> bool:
        """If no other file observes a mark, only its control can disagree with its set-up."""
        table = self.result.observations
        code = list(table.start.texts).index(mark)
        rows = ((table.start.codes == code) | (table.end.codes == code)) & ~table.excluded
        is_set_up = np.isin(table.kind.codes, [table.kind.texts.index(kind) for kind in _WITH_HEIGHTS])
        return bool((is_set_up & (table.file.codes == table.file.texts.index(file)))[rows].all())

    def _name(self, mark: str, file: str) -> Iterator[tuple[Fix, Fit]]:
        """The mark of this file is adjusted as a mark of its own, to see where it lands."""
        apart = self.adjusted(self._renaming(mark, file, _SPLIT))
        gaps = _gaps(apart, _SPLIT)
        if not (mark in gaps and self._explains(fit := Fit.of(apart))):
            return
        nearest, *others = sorted(gaps, key=gaps.__getitem__)
        lands = f"{file} puts its {mark} {distance(gaps[mark])} from where the other files do"
        if nearest != mark and _NEARER * gaps[nearest] < gaps[others[0]]:
            entry = self._renaming(mark, file, nearest)
            if self._explains(joined := Fit.of(self.adjusted(entry))):
                evidence = f"{lands}, and {distance(gaps[nearest])} from {nearest}."
                yield proposed(entry, f"Rename {mark} to {nearest} in {file}.", evidence), joined
        # One observation alone fits any new mark, so it shows nothing.
        if gaps[mark] > _APART and self._observations_of(apart, _SPLIT) > 1:
            name = next(
                name for number in range(2, len(gaps) + 3) if (name := f"{mark}-{number}") not in gaps
            )
            text = f"Take {mark} in {file} as a mark of its own, named {name}."
            yield proposed(self._renaming(mark, file, name), text, f"{lands}."), fit

    @staticmethod
    def _observations_of(result: Result, mark: str) -> int:
        table = result.observations
        code = list(table.start.texts).index(mark)
        rows = (table.start.codes == code) | (table.end.codes == code) | (table.at.codes == code)
        return int((rows & (table.test_value > 0)).sum())

    def _renaming(self, mark: str, file: str, name: str) -> FileFacts:
        """A file's own spelling is renamed, which an alias or an earlier entry may have changed since."""
        spellings = {mark, *(old for old, new in self._settings.aliases.items() if new == mark)}
        spellings |= {
            old for entry in self._settings.files for old, new in entry.rename.items() if new in spellings
        }
        present = set().union(*(names_of(one) for one in self._readings if file in (one.path, "*")))
        rename = dict.fromkeys(sorted(spellings & present) or [mark], name)
        return FileFacts(pattern=file if file == "*" else self._pattern(file), rename=rename)

    def _unit(self, file: str) -> Iterator[tuple[Fix, Fit]]:
        for entry, noun in (
            (FileFacts(pattern=self._pattern(file), unit="ft"), "international feet"),
            (FileFacts(pattern=self._pattern(file), unit="usft"), "US survey feet"),
        ):
            if not self._explains(fit := Fit.of(self.adjusted(entry))):
                return
            evidence = f"{file} states no unit, and fits the other files in feet but not in metres."
            yield proposed(entry, f"Read the lengths in {file} as {noun}.", evidence), fit

    def _same_place(self) -> Iterator[Fix]:
        for pair in self.result.summary.same_place:
            # The name that fewer files use is the likelier slip.
            files = {
                name: [one.path for one in self._readings if name in names_of(one)] for name in pair.marks
            }
            wrong, right = sorted(pair.marks, key=lambda name: (len(files[name]), name))
            file = files[wrong][0] if len(files[wrong]) == 1 else "*"
            yield proposed(
                self._renaming(wrong, file, right),
                f"Rename {wrong} to {right} in {'every file' if file == '*' else file}.",
                f"{wrong} and {right} are only {distance(pair.distance)} apart, so they may be one mark.",
            )

    def _superseded(self) -> Iterator[Fix]:
        """A file that holds most of the misfit, and without which no mark is lost."""
        table, summary = self.result.observations, self.result.summary
        is_one_file = any(network.cause == "one_file" for network in summary.networks)
        votes = np.bincount(
            table.file.codes, np.nan_to_num(table.test_value) * (table.suspect | is_one_file), 1
        )
        file = table.file.texts[int(votes.argmax())] if votes.any() else ""
        if file and (is_one_file or table.suspect[table.file.codes == votes.argmax()].sum() > 1):
            entry = FileFacts(pattern=self._pattern(file), skip=True)
            without = self.adjusted(entry)
            if self._explains(Fit.of(without)) and _names(without) >= _names(self.result):
                evidence = "The other files fit without it, and they reach all its marks."
                yield proposed(entry, f"Leave out {file}, as superseded.", evidence)

    def _exclusion(self) -> Iterator[Fix]:
        """Where the data cannot tell which observation is wrong, or blames the control, to exclude one would be a guess."""
        if not (self._network and self._network.suspects) or self._network.cause in ("control", "undecided"):
            return
        table, (worst, *ties) = self.result.observations, self._network.suspects[0].observations
        for row in np.flatnonzero(table.suspect & (table.line == worst.line)).tolist() * (not ties):
            if (table.file[row], table.kind[row], table.end[row]) == (
                worst.file,
                worst.kind,
                worst.end or "",
            ):
                evidence = "It is the worst suspect. Its observation is lost, so a correction is better if one is known."
                yield proposed(table.exclusion_of(row), f"Exclude {worst}.", evidence)
                return


def _names(result: Result) -> set[str]:
    return set(result.stations.name.tolist())


def _gaps(result: Result, mark: str) -> dict[str, float]:
    """How far each other mark of its network is from a mark, in metres."""
    table = result.stations
    names = table.name.tolist()
    if mark not in names:
        return {}
    own = names.index(mark)
    places = (
        table.xyz
        if not np.isnan(table.xyz[own]).any()
        else np.column_stack([table.east, table.north, table.height])
    )
    rows = np.flatnonzero(table.network == table.network[own])
    gaps = np.sqrt(np.nansum((places[rows] - places[own]) ** 2, axis=1))
    return {names[row]: gap for row, gap in zip(rows.tolist(), gaps.tolist(), strict=True) if row != own}


def _network_in_both(now: Result, after: Result) -> tuple[Network, Network]:
    """The network whose fit changes most, before and after. It is known by its kind and its marks."""

    def places(result: Result) -> dict[tuple[str, str], int]:
        kinds, table = [one.kind for one in result.summary.networks], result.stations
        return {
            (kinds[index], name): index
            for index, name in zip(table.network.tolist(), table.name.tolist(), strict=True)
        }

    old, new = places(now), places(after)
    indices = sorted({(old[key], new[key]) for key in old.keys() & new.keys()}) or [(0, 0)]
    pairs = [(now.summary.networks[one], after.summary.networks[other]) for one, other in indices]
    return max(pairs, key=lambda pair: abs(pair[0].vtpv - pair[1].vtpv))


def _effect(now: Result, after: Result) -> str:
    before, then = (variance_factor(one.variance_factor) for one in _network_in_both(now, after))
    word, _, rest = verdict(after.summary).partition("  ")
    sentences = [
        f"The variance factor goes from {before} to {then}. The verdict is then {word}{rest and f' ({rest})'}."
    ]
    if lost := sorted(_names(now) - _names(after)):
        sentences.append(f"The final list loses {counted(len(lost), 'name')}: {listed(lost, 3)}.")
    return " ".join(sentences)
