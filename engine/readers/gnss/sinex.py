"""SINEX station positions, with their covariance."""

import datetime
import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from misclose.engine.basics.arrays import FloatArray
from misclose.engine.basics.problems import InputError
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.covariances import Member, add_correlated
from misclose.engine.readers.fields import number, quoted
from misclose.engine.readers.limits import check_group_size
from misclose.engine.readers.messages import SECOND_SOLUTION
from misclose.engine.readers.own_exports import SIGNATURE
from misclose.engine.readers.source import Source
from misclose.engine.survey.observations import POSITION

# Site codes have four letters, so our own export gives the names in comments.
_FULL_NAME = re.compile(r" SITE (\S{4}) IS (.+)")
# SINEX has no field for the frame, but some programs, and our own export, name it in a comment.
_OWN_FRAME = re.compile(r" REFERENCE FRAME IS (EPSG:\d+)")
_GLOBAL_FRAME = re.compile(r"\b(?:ITRF ?(?:20)?\d\d|IG[Sbc]\d\d)\b(?![._]\w)")
_AXES = ("STAX", "STAY", "STAZ")

# A block's title line and its data lines, each with its number.
Block = list[tuple[int, str]]


@dataclass(frozen=True)
class _Estimate:
    line: int
    index: int
    epoch: datetime.datetime | None
    value: float
    sd: float


def read(source: Source, found: Collector) -> None:
    blocks = _blocks(source)
    if "SOLUTION/ESTIMATE" not in blocks:
        raise InputError(
            "There is no SOLUTION/ESTIMATE block. Export estimates, not normal equations.", line=1
        )
    sites = _sites(blocks["SOLUTION/ESTIMATE"], found)
    estimates = [estimate for site in sites.values() for estimate in site]
    check_group_size(len(estimates))
    members = []
    is_own = any(SIGNATURE in text for _, text in blocks.get("FILE/REFERENCE", ()))
    comments = blocks.get("FILE/COMMENT", ()) if is_own else ()
    names = {match[1]: match[2] for _, text in comments if (match := _FULL_NAME.match(text))}
    frame = _frame(
        [text for title in ("FILE/REFERENCE", "FILE/COMMENT") for _, text in blocks.get(title, ())]
    )
    codes = Counter(code for code, _, _ in sites)
    for (code, point, solution), site in sites.items():
        name = names.get(code, code) if codes[code] == 1 else f"{code} {point}{solution}"
        members.append(
            Member(
                site[0].line, [name], [axis.value for axis in site], {"date": site[0].epoch, "frame": frame}
            )
        )
    parameter_count = len(blocks["SOLUTION/ESTIMATE"]) - 1
    _check_count(source, parameter_count, found)
    if len(matrix := blocks.get("SOLUTION/MATRIX_ESTIMATE", [])) > 1:
        covariance = _covariance(matrix, estimates, parameter_count)
        _check_variances(covariance, estimates, found)
        add_correlated(found, POSITION, members, covariance)
    else:
        for member, site in zip(members, sites.values(), strict=True):
            add_correlated(found, POSITION, [member], np.diag([axis.sd * axis.sd for axis in site]))


def _check_count(source: Source, count: int, found: Collector) -> None:
    stated = re.match(r"\s*%=SNX.* [A-Z] +([0-9]{1,5}) [012]\b", source.text[:200])
    if stated and count < int(stated[1]):
        message = (
            f"The first line states {int(stated[1]):,} estimates, and the file has {count:,}. "
            "Copy it again, or correct the count if sites were taken out on purpose."
        )
        found.report(1, message, "warning")


def _check_variances(covariance: FloatArray, estimates: list[_Estimate], found: Collector) -> None:
    """The STD_DEV column repeats the diagonal, unless one of the two lacks the variance factor."""
    for estimate, sd in zip(estimates, np.sqrt(covariance.diagonal()).tolist(), strict=True):
        if estimate.sd > 0 and sd > 0 and abs(sd - estimate.sd) > 0.1 * estimate.sd + 1e-5:
            message = (
                f"The standard deviation here is {1000 * estimate.sd:.3g} mm, but the matrix, which is used, gives "
                f"{1000 * sd:.3g} mm. If the matrix is unscaled, give the file a scale under [[gnss.files]]."
            )
            found.report(estimate.line, message, "warning")
            return


def _frame(comments: list[str]) -> str | None:
    """None where the comments name no frame, or several."""
    own = {match[1] for text in comments if (match := _OWN_FRAME.match(text))}
    about_frames = [text for text in comments if re.search("frame|datum", text, re.IGNORECASE)]
    named = own or {name for text in about_frames for name in _GLOBAL_FRAME.findall(text)}
    return named.pop() if len(named) == 1 else None


def _blocks(source: Source) -> dict[str, Block]:
    blocks: dict[str, Block] = {}
    current: Block = []
    for line, text in enumerate(source.lines, 1):
        if text.startswith("+"):
            title = text[1:].partition(" ")[0].strip()
            if title in blocks and title in ("SOLUTION/ESTIMATE", "SOLUTION/MATRIX_ESTIMATE"):
                raise InputError(SECOND_SOLUTION, line=line)
            current = blocks.setdefault(title, [])
            current.append((line, text))
        elif text.startswith("%ENDSNX"):
            for later, rest in enumerate(source.lines[line:], line + 1):
                if rest.startswith(("%=SNX", "+SOLUTION")):
                    raise InputError(SECOND_SOLUTION, line=later)
            return blocks
        elif text.startswith("-"):
            if text.startswith("-SOLUTION/MATRIX_ESTIMATE") and "SOLUTION/MATRIX_ESTIMATE" not in blocks:
                raise InputError(
                    "The matrix ends here, but has no first line. Copy the file again.", line=line
                )
            current = []
        elif text.strip() and not text.startswith("*"):
            current.append((line, text))
    raise InputError(
        "The file ends before %ENDSNX, so it is incomplete. Copy it again.", line=len(source.lines)
    )


def _sites(block: Block, found: Collector) -> dict[tuple[str, str, str], list[_Estimate]]:
    """X, Y and Z by site, point and solution number."""
    sites: dict[tuple[str, str, str], dict[str, _Estimate]] = {}
    for line, text in block[1:]:
        words = text.split()
        if len(words) < 10 and text[27:39].count(":") == 2:
            # The point code or the solution number is blank, and only the columns say which.
            words = [*text[:18].split(), text[19:21].strip(), text[22:26].strip(), *text[27:].split()]
        with found.record(line):
            if len(words) > 1 and words[1] not in _AXES:
                found.unsupported(line, f"The parameter {quoted(words[1])}", "note")
                continue
            if len(words) != 10 or not words[0].isdecimal() or words[6] != "m":
                raise InputError(
                    "This estimate does not have ten fields, or is not in metres. The site was left out; export it again."
                )
            value, sd = number(words[8], "The estimate"), number(words[9], "Its standard deviation")
            site = sites.setdefault((words[2], words[3], words[4].lstrip("0")), {})
            if words[1] in site:
                raise InputError(
                    f"{words[1]} of {words[2]} is given twice, and the first is used. Remove one."
                )
            site[words[1]] = _Estimate(line, int(words[0][:9]), parse_epoch(words[5]), value, sd)
    for (code, _, _), site in sites.items():
        if len(site) < 3:
            found.report(next(iter(site.values())).line, f"{code} lacks one of X, Y and Z, and was left out.")
    return {key: [site[axis] for axis in _AXES] for key, site in sites.items() if len(site) == 3}


def parse_epoch(text: str) -> datetime.datetime | None:
    try:
        year, day, seconds = map(int, text.split(":"))
        year += 0 if year > 99 else 1900 if year > 50 else 2000
        return datetime.datetime(year, 1, 1) + datetime.timedelta(day - 1, seconds) if day else None
    except (ValueError, OverflowError) as error:
        raise InputError(f"The epoch {quoted(text)} is not year:day:seconds. Correct it.") from error


def _covariance(block: Block, estimates: list[_Estimate], parameter_count: int) -> FloatArray:
    title_line, title = block[0]
    form = title.split()[-1]
    if form not in ("COVA", "CORR", "INFO"):
        raise InputError("The matrix is not marked COVA, CORR or INFO. Export it again.", line=title_line)
    wanted = [estimate.index for estimate in estimates]
    # An information matrix has to be inverted whole, other parameters and all.
    kept = list(dict.fromkeys([*wanted, *range(1, parameter_count + 1)] if form == "INFO" else wanted))
    check_group_size(len(kept))
    if len(set(wanted)) < len(wanted):
        raise InputError("Two estimates have the same index. Export the file again.", line=title_line)
    place = {index: position for position, index in enumerate(kept)}
    matrix: FloatArray = np.zeros((len(kept), len(kept)))
    for line, text in block[1:]:
        try:
            row, first, *terms = text.replace("D", "E").split()
            for column, term in enumerate(terms, int(first)):
                if int(row) in place and column in place:
                    matrix[place[int(row)], place[column]] = matrix[place[column], place[int(row)]] = float(
                        term
                    )
        except ValueError as error:
            raise InputError(
                "This row of the matrix is not two indexes followed by numbers. Export the file again.",
                line=line,
            ) from error
    if form == "CORR":
        sd = matrix.diagonal().copy()
        np.fill_diagonal(matrix, 1)
        matrix *= np.outer(sd, sd)
    elif form == "INFO":
        try:
            matrix = np.linalg.inv(matrix)[: len(wanted), : len(wanted)]
        except np.linalg.LinAlgError as error:
            raise InputError(
                "The matrix is singular. Export a covariance instead.", line=title_line
            ) from error
    return matrix
