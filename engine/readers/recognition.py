"""Tells each format by its content. A test gives the name of the format, if the file is in it.

The tests stand apart from the readers, so that only the readers that a survey needs are loaded. Every file passes
through them, so they look at few lines, or first for a plain word.
"""

import re
from collections.abc import Iterator
from itertools import islice

from misclose.engine.readers.source import HEAD, Source

DINI_M5_RECORD = r"\s*For[ _]M5\|"
DINI_REC500_RECORD = r"[ \d]{6}\d(?: |$)"
GSI_STAFF_WORD = r" 33[0-6][\d.]{3}[+-]"
MICROG_TITLE = "Micro-g LaCoste g Processing Report"
NGL_STEP = r"\s*(\S+)\s+(\d\d)([A-Z]{3})(\d\d)\s+([1-3])\s+(\S.*)"
OPUS_TITLE = r"NGS OPUS(?:-RS)? SOLUTION REPORT"
RW5_SIGHTS = ("SS", "TR", "BD", "FD", "BR", "FR")
SDR_HEADER, SDR_WRAPPING = r"00[A-Z]{2}SDR(33|2)", "\x02\x03\x1a"
SERFIL_ENTRY = r"(\w{4}) {1,4}([0-9]{4})(?: +\D.*| +\d+[^\d.,].*| *)"
_RTKLIB_LAYOUTS = {
    "x-ecef(m)": "xyz",
    "latitude(deg)": "llh",
    "latitude(d'\")": "dms",
    "e-baseline(m)": "enu",
}
_TDEF_KEYS = {"source", "gpsvectors", "separator", "missingvalue", "coordinateunits", "projname"}


def workbook(source: Source) -> str | None:
    if not source.sheets:
        return None
    from misclose.engine.readers.levels.sprinter import is_report

    return "sprinter" if any(is_report(sheet.rows) for sheet in source.sheets) else "xlsx"


def sprinter(source: Source) -> str | None:
    return "sprinter" if source.head[0].startswith("Sprinter") and "\t" in "".join(source.head[:30]) else None


def gsi_total_station(source: Source) -> str | None:
    is_own = leica_gsi(source) == "leica-gsi-total-station" and re.search(
        r" (?:2[12]|8[14])\.[\d.]{3}[+-]", source.text
    )
    return "leica-gsi-total-station" if is_own else None


def leica_gsi(source: Source) -> str | None:
    lines = [line.strip() for line in _filled(source, 50)]
    if _count(r"\*?[14]1[\d.]{4}[+-].{8}", lines) <= len(lines) / 2:
        return None
    return "leica-gsi" if re.search(GSI_STAFF_WORD, source.text) else "leica-gsi-total-station"


def jobxml(source: Source) -> str | None:
    return "trimble-jobxml" if root_tag(source) == "JOBFile" else None


def nikon(source: Source) -> str | None:
    is_own = any(line.strip().startswith("CO,Nikon RAW data format") for line in source.head[:10])
    return "nikon-raw" if is_own else None


def rw5(source: Source) -> str | None:
    if not re.search(r"\n *(JB,NM|MO,AD|OC,OP|BK,OP|LS,H[IR]|SP,PN)", "\n" + source.text[:HEAD]):
        return None
    sight = rf"^ *(?:(?:{'|'.join(RW5_SIGHTS)}), *OP[^,\n]*, *FP|--Reading \d+\(\w\):FP)"
    return "carlson-rw5" if re.search(sight, source.text, re.MULTILINE) else None


def rw5_vectors(source: Source) -> str | None:
    is_rw5 = any(line.lstrip().startswith(("JB,", "MO,", "G1,BP")) for line in source.head[:200])
    is_own = is_rw5 and re.search(r"^[ \t]*(?:G1,BP|GPS,PN|BP,PN)", source.text, re.MULTILINE)
    return "rw5-vectors" if is_own else None


def sdr(source: Source) -> str | None:
    lines = [line.lstrip(SDR_WRAPPING) for line in source.head[:10]]
    return "sokkia-sdr" if _count(SDR_HEADER, lines) else None


def gvx(source: Source) -> str | None:
    return "gvx" if root_tag(source) == "GVX" else None


def opus(source: Source) -> str | None:
    is_report = any(re.fullmatch(OPUS_TITLE, unquoted(line)) for line in source.head[:300] if "OPUS" in line)
    return "opus" if is_report or root_tag(source) == "OPUS_SOLUTION" else None


def csrs_ppp(source: Source) -> str | None:
    if "HDR" not in source.text[:HEAD]:
        return None
    starts = {" ".join(line.split()[:count]) for line in source.head[:1000] for count in (1, 2)}
    return "csrs-ppp" if starts >= {"HDR GRP", "VER", "MOD", "RNX"} else None


def dynaml(source: Source) -> str | None:
    return "dynaml" if root_tag(source) == "DnaXmlFormat" else None


def gama(source: Source) -> str | None:
    return "gama-local" if root_tag(source) in ("gama-local", "gama-xml") else None


def dna(source: Source) -> str | None:
    return "dna" if re.match(r"\s*!#=DNA +\S+ +(STN|MSR)", source.text[:200]) else None


def dna_geoid(source: Source) -> str | None:
    if re.match(r"\s*(# *DNA geoid file|!#=DNA +\S+ +GEO)", source.text[:200]):
        return "dna-geoid"
    if not source.path.lower().endswith(".geo"):
        return None
    # The name has 41 columns to itself.
    rows = list(filter(is_dna_geoid_row, source.head))
    return "dna-geoid" if rows and _count(r"\S.{19} {20}(\s+-?\d+\.\d+){3}\s*$", rows) == len(rows) else None


def sinex(source: Source) -> str | None:
    return "sinex" if source.text[:200].lstrip().startswith("%=SNX") else None


def tdef(source: Source) -> str | None:
    lines = [line.strip().lower() for line in _filled(source, 60)]
    keys = (line.partition("=")[0].strip() for line in lines)
    return "tdef" if lines[:1] == ["[general]"] and len(_TDEF_KEYS.intersection(keys)) >= 2 else None


def dini_m5(source: Source) -> str | None:
    # Total stations write M5 too.
    levelling = r"\|(?:R[bfz]|L[rvz]) |\|TO +(?:Start-Line|Zugbeginn)"
    return (
        "dini-m5" if _count(DINI_M5_RECORD, source.head[:10]) and re.search(levelling, source.text) else None
    )


def dini_rec500(source: Source) -> str | None:
    lines = _filled(source, 50)
    if _count(DINI_REC500_RECORD, lines) <= 0.8 * len(lines):
        return None
    levelling = r"[ \d]{7} (?:Start-Line|Zugbeginn|.{27} (?:R[bf]|L[rv]) )"
    return "dini-rec500" if _count(levelling, source.head) else None


def leica_ski(source: Source) -> str | None:
    lines = [line.strip() for line in _filled(source, 200)]
    typed = [line.lower() for line in lines if line.startswith("@")]
    known = any(line.startswith(("@%unit", "@%coordinate", "@+")) for line in typed)
    return "ski-ascii" if known and len(typed) > 0.7 * len(lines) else None


def rtklib(source: Source) -> str | None:
    return "rtklib" if rtklib_layout(source) else None


def position_series(source: Source) -> str | None:
    if source.text[:200].lstrip().startswith("PBO Station Position Time Series"):
        return "pbo-pos"
    pattern = r"\s*\S+\s+\d\d[A-Z]{3}\d\d\s+\d{4}\.\d+\s+\d{5}\s"
    row = next((line for line in source.head[:5] if re.match(pattern, line)), None)
    return row and ("ngl-tenv3" if len(row.split()) > 17 else "ngl-tenv")


def ngl_steps(source: Source) -> str | None:
    return "ngl-steps" if _count(NGL_STEP, source.head[:3]) else None


def cg5(source: Source) -> str | None:
    return "scintrex-cg5" if re.search(r"^/\s*CG-5 SURVEY", source.text[:2000], re.MULTILINE) else None


def cg6(source: Source) -> str | None:
    return "scintrex-cg6" if re.search(r"^/\s*CG-6 Survey", source.text[:2000], re.MULTILINE) else None


def burris(source: Source) -> str | None:
    lines = [line.replace(",", " ").strip() for line in _filled(source, 10)]
    row = r"(\S+\s+){2,3}\d{4}[/-]\d\d?[/-]\d\d?\s+\d\d?:\d\d:\d\d(\s+[-\d.]+){11}\s*$"
    return "zls-burris" if 2 * _count(row, lines) > len(lines) else None


def microg(source: Source) -> str | None:
    return "microg-report" if source.text[:200].lstrip().startswith(MICROG_TITLE) else None


def gfile(source: Source) -> str | None:
    lines = _filled(source, 50)
    is_own = (
        _count(r"B[ \d]{12}", lines) and _count(r"[CF][ \d]{8}[ \d+-]{40}", lines) and lines[0][0] in "AB"
    )
    return "ngs-gfile" if is_own else None


def bfile(source: Source) -> str | None:
    lines = _filled(source, 50)
    return "ngs-bfile" if _count(r".{6}\*\w\w\*", lines) > 0.8 * len(lines) else None


def serfil(source: Source) -> str | None:
    lines = _filled(source, 50)
    return (
        "ngs-serfil" if len(lines) > 1 and all(re.fullmatch(SERFIL_ENTRY, line) for line in lines) else None
    )


def starnet(source: Source) -> str | None:
    lines = list(islice(_without_comments(source.head), 200))
    any_line = r"(?i)(\.\w+.*|([ABCDELMPTV]|[CEP]H|D[BEMNV]|BM|SS|T[BE]|G[0-3])(\s.*)?)$"
    if not lines or _count(any_line, lines) < 0.75 * len(lines):
        return None
    # A table with tabs, of marks called A or B, can look the same below its header.
    if "\t" in lines[0] and not re.match(any_line, lines[0]):
        return None
    data_line = r"(?i)([CEP]H?|[ABDLMTV]|D[MNV]|BM|SS|G1)\s+\S+\s+(\?|[NS+-]?\.?\d)|\.INC\w*\s."
    return "starnet" if _count(data_line, lines) else None


def table(source: Source) -> str | None:
    from misclose.engine.readers.tables import recognise

    return recognise(source)


def root_tag(source: Source) -> str | None:
    """Of an XML file, without its namespace."""
    start, position = source.text[:HEAD], 0
    if not re.match(r"\s*<", start):
        return None
    prologue = re.compile(r"\s*(?:<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*(?:\[.*?\])?\s*>)", re.DOTALL)
    while skipped := prologue.match(start, position):
        position = skipped.end()
    tag = re.match(r"\s*<(?:[\w.-]+:)?([\w.-]+)", start[position:])
    return tag[1] if tag else None


def rtklib_layout(source: Source) -> str | None:
    comments = [line for line in source.head[:100] if line.lstrip().startswith("%")]
    return next(
        (layout for line in comments for title, layout in _RTKLIB_LAYOUTS.items() if title in line), None
    )


def is_dna_geoid_row(line: str) -> bool:
    return bool(line.strip()) and not line.startswith(("#", "*", "!#="))


def unquoted(line: str) -> str:
    """A forwarded e-mail quotes each line."""
    return " ".join(line.lstrip("> \t").split())


def _filled(source: Source, count: int) -> list[str]:
    """Those of the first lines that are not blank."""
    return list(filter(str.strip, source.head[:count]))


def _count(pattern: str, lines: list[str]) -> int:
    """How many lines begin with the pattern."""
    return len(list(filter(re.compile(pattern).match, lines)))


def _without_comments(lines: list[str]) -> Iterator[str]:
    return filter(None, (line.partition("#")[0].strip() for line in lines))
