"""Says what was decided about each name in level lines, and warns where the decision needs a look."""

from collections.abc import Iterator, Sequence
from typing import Literal

from misclose.engine.basics.problems import Problem
from misclose.engine.basics.text import counted, listed
from misclose.engine.reduction.levelling.evidence import LONGEST_STAFF, NEAR
from misclose.engine.reduction.levelling.places import Finding
from misclose.engine.reduction.levelling.visits import Visit
from misclose.engine.result.summary import NameDecision

_REMEDY = "If a name is one point, list it in levelling.marks; if not, in levelling.turning_points."


def explain(findings: Sequence[Finding]) -> list[NameDecision]:
    decisions = []
    for finding in findings:
        visits = len(_levelled(finding))
        if visits > 1 or len(finding.places) > 1:
            treated_as, reason = _treatment(finding)
            decisions.append(
                NameDecision(name=finding.name, treated_as=treated_as, visits=visits, reason=reason)
            )
    return decisions


def _levelled(finding: Finding) -> list[Visit]:
    return [visit for place in finding.places for visit in place if visit.role != "given"]


def _treatment(finding: Finding) -> tuple[Literal["mark", "turning point", "two places"], str]:
    if finding.basis == "set as turning point":
        return "turning point", "listed in levelling.turning_points"
    if len(finding.places) == 1:
        return "mark", _why_tied(finding)
    if finding.basis == "presumed":
        return "two places", "the heights differ although the levelling between them closes"
    if _ends_apart(finding):
        return "two places", "lines end on it, but at different points"
    if tied := sum(visit.role != "given" for visit in finding.holder or ()):
        return "two places", f"a mark at {counted(tied, 'visit')}, and another point of that name elsewhere"
    if any(len(place) > 1 for place in finding.places):
        return "two places", "used for several points, some of them levelled more than once"
    if any(one.differs or one.offset > LONGEST_STAFF for one in finding.apart):
        return "turning point", "used again at a different height"
    if finding.is_reused:
        return "turning point", "one of a sequence of names that are reused for other points"
    return "turning point", "numbered like a turning point, and nothing proves it is one place"


def _why_tied(finding: Finding) -> str:
    if finding.basis == "set as mark":
        return "listed in levelling.marks"
    if finding.is_known:
        return "named in another file"
    if any(visit.is_end for visit in finding.places[0]):
        return "a line starts or ends on it"
    if finding.basis == "counter":
        return "the heights show the same points levelled again"
    return (
        "not numbered in sequence with the turning points" if finding.name.isdigit() else "named like a mark"
    )


def _ends_apart(finding: Finding) -> bool:
    return sum(any(visit.is_end for visit in place) for place in finding.places) > 1


def warn(findings: Sequence[Finding]) -> list[Problem]:
    """A warning for each name that stands for two places, and one for each file and cause of doubt about turning points."""
    problems = []
    doubts: dict[tuple[str, str], list[Visit]] = {}
    for finding in findings:
        for visit, cause in _doubtful_ties(finding):
            doubts.setdefault((visit.run.file, cause), []).append(visit)
        if len(finding.places) == 1 or finding.basis == "set as turning point":
            continue
        others = [place[0] for place in finding.places if place is not finding.holder]
        if finding.basis == "presumed":
            problems += [_two_places(finding, visit) for visit in others]
        elif doubt := _doubt(finding):
            doubts.setdefault((others[-1].run.file, f"were kept apart, {doubt}"), []).append(others[-1])
    for (file, cause), visits in doubts.items():
        visits.sort(key=lambda visit: visit.line)
        names = listed([f'"{visit.name}"' for visit in visits])
        problems.append(Problem(file, visits[0].line, f"Visits to {names} {cause}. {_REMEDY}", "warning"))
    return problems


def _doubtful_ties(finding: Finding) -> Iterator[tuple[Visit, str]]:
    if finding.contradicted:
        one = finding.contradicted[0]
        other, visit = sorted((one.first, one.second), key=lambda visit: (visit.run.file, visit.line))
        yield (
            visit,
            f"were tied to those in {other.run.file} by name alone, although the heights do not agree",
        )
    if finding.counted_starts:
        yield (
            finding.counted_starts[-1],
            "were tied because lines start there, "
            "although the point numbers that follow belong to different points in each line",
        )


def _doubt(finding: Finding) -> str | None:
    if _ends_apart(finding):
        return "although lines end there, because they seem to be different points"
    if finding.is_known:
        return "although another file has the name, because they seem to be different points"
    if any(visit.is_end for visit in _levelled(finding)):
        return "although a line ends there, because names like these are used again for other points"
    if finding.apart and all(one.is_afloat and one.offset > LONGEST_STAFF for one in finding.apart):
        return None
    if not finding.is_reused and any(one.is_afloat and one.agrees for one in finding.apart):
        return "because only the rises between them agree, which on such even ground may be chance"
    # Among reused names, some come close by chance.
    if finding.is_reused and not all(one.gap <= NEAR for one in finding.apart):
        return None
    if any(one.gap <= NEAR for one in finding.apart):
        return f"although their heights are within {NEAR * 1000:g} mm"
    if not finding.is_reused and not any(one.differs for one in finding.apart):
        return "because nothing shows that they are the same point"
    return None


def _two_places(finding: Finding, visit: Visit) -> Problem:
    first = (finding.holder or finding.places[0])[0]
    other = "its height in the tables" if first.role == "given" else f"{first.run.file}, line {first.line}"
    size = f" by {abs(visit.height - first.height) * 1000:.1f} mm" if first.run is visit.run else ""
    return Problem(
        visit.run.file,
        visit.line,
        f'"{finding.name}" here differs{size} from {other}, although the levelling between them closes. '
        "It was kept as a separate point. Correct the name, or list it in levelling.marks if it is one mark.",
        "warning",
    )
