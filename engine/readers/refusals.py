"""Names a format that is known and not read, with the export to ask for. Tried when no reader knows a file."""

import re
from dataclasses import dataclass

from misclose.engine.basics.problems import Problem
from misclose.engine.readers.source import Source
from misclose.engine.settings.sections import SETTINGS_FILE
from misclose.engine.survey.reading import Reading

_PROCESS = "Process it first, and export the baselines as GVX, Trimble TDEF, Leica SKI-ASCII or RTKLIB .pos"
_AS_TABLE = "Export the observations as Leica GSI, or as a CSV table"
_FROM_LEICA = "Export sights and levels as GSI, and baselines as SKI-ASCII"
_POINTS = "If its points are control, export them as a CSV table of name,e,n,height"
_FOR_PROCESSING = "Only the program that processes the baselines needs it"

# Locks and flags, which other programs leave empty on purpose. Hidden ones, such as .gitkeep, are never read.
_EMPTY_ON_PURPOSE = re.compile(
    r"(?is)(.*[./]_?|_)?(lock|lck|pid|keep|gitkeep|placeholder|done|ok|ready|success|complete|flag)|.*\.err|(.*/)?Icon\r"
)


@dataclass(frozen=True)
class _Format:
    what: str
    remedy: str
    # Patterns: for the start of the content, and for the whole of the name's ending.
    signature: str = ""
    ending: str = ""
    # Whether it most likely holds observations that the user expects to be adjusted.
    is_missed: bool = False


# Raw GNSS data is often kept beside the baselines that were made of it, so it is not missed.
_FORMATS = (
    _Format("a RINEX navigation file", _FOR_PROCESSING, r"\A.{20}[NGH].{39}RINEX VERSION / TYPE"),
    _Format(
        "a RINEX file of raw GNSS data",
        _PROCESS,
        r"\A.{60}C?RINEX VERS",
        r"(rnx|crx|\d\d[od])(\.z)?",
    ),
    _Format("a file of satellite orbits", _FOR_PROCESSING, ending=r"sp3(\.z)?"),
    _Format("an ANTEX file of antenna models", _FOR_PROCESSING, r"\A.{60}ANTEX VERSION", "atx"),
    _Format("a Trimble receiver's raw file", _PROCESS, ending="t0[0124]"),
    _Format("a GNSS receiver's raw file", _PROCESS, ending="ubx|sbf|tps|jps|m00|rtcm3?"),
    _Format("an NMEA log, which has no baselines", _PROCESS, r"(?m)^\$G[PNLA](GGA|RMC),", "nmea"),
    _Format("a Trimble job", "Export it from Trimble Access as JobXML", ending="job", is_missed=True),
    _Format("a Trimble DC file", "Export the job as JobXML", ending="dc", is_missed=True),
    _Format("a Trimble Business Center project", "Export its baselines as TDEF or GVX", ending="vce"),
    _Format("a Leica DBX job", _FROM_LEICA, ending="xcf", is_missed=True),
    _Format("a part of a Leica DBX job", _FROM_LEICA, ending=r"x[0-2]\d"),
    _Format("a Leica HeXML file", _FROM_LEICA, r"<HexagonLandXML\b", "hexml", is_missed=True),
    _Format(
        "a LandXML file with observations",
        _AS_TABLE,
        r"(?s)\A(?=.{0,2000}?<LandXML\b).*<(InstrumentSetup|RawObservation|ReducedObservation|GPSVector)\b",
        is_missed=True,
    ),
    _Format("a LandXML file", _POINTS, r"<LandXML\b", "landxml"),
    _Format("a Topcon GTS raw file", _AS_TABLE, ending="gt[67s]|gts[67]", is_missed=True),
    _Format("a Topcon or MAGNET job", _AS_TABLE, ending="tsj|mjf|mxl", is_missed=True),
    _Format("an Autodesk field book", _AS_TABLE, ending="fbk", is_missed=True),
    _Format(
        "an OpenDocument spreadsheet",
        "Save it as xlsx",
        r"(?s)\APK.{28}mimetypeapplication/vnd\.oasis\.opendocument\.spreadsheet",
        "f?ods",
        is_missed=True,
    ),
    _Format(
        "a spreadsheet in another form than xlsx", "Save it as xlsx", ending="xlsb?|numbers", is_missed=True
    ),
    _Format("a 7z archive", "Unpack it into the folder", r"\A7z\xbc\xaf\x27\x1c", "7z", is_missed=True),
    _Format("a RAR archive", "Unpack it into the folder", r"\ARar!\x1a\x07", "rar", is_missed=True),
    _Format(
        "a bzip2, xz or old tar archive", "Unpack it into the folder", ending="tar|bz2|xz", is_missed=True
    ),
    _Format(
        "a PDF document",
        "If it lists observations, ask for the file that it was made from",
        r"\A%PDF-",
        "pdf",
    ),
    _Format("a CAD drawing", _POINTS, r"\A\s*0\s*\n\s*SECTION\s*\n\s*2\s", "dxf|dwg|dgn"),
    _Format("a map layer", _POINTS, ending="shp|gpkg|km[lz]|gpx"),
    _Format(
        "a STAR*NET listing",
        "Give the project's .dat files",
        r"STAR\*NET\S* Version|Summary of Files Used and Option Settings",
    ),
    _Format(
        "a STAR*NET project's settings",
        f"Give its .dat files, and put its unit and instruments in {SETTINGS_FILE}",
        ending="snproj",
    ),
    _Format("a result of GNU Gama", "Give the gama-local input", r"<gama-local-adjustment\b"),
    _Format(
        "a result of DynAdjust", "Give the station and measurement files", r"DYNADJUST [A-Z ]+ OUTPUT FILE"
    ),
    _Format("another program's listing", "Give the observations that it was made from", ending="lst"),
)


def refusal(source: Source, sha256: str) -> Reading:
    """The reading of a file that no reader knows. The content counts before the name."""
    if source.data.count(0) == len(source.data):
        return _blank(source, sha256)
    starts = (source.data[:200].decode("latin-1"), source.text[:65536])
    by_content = (
        one for one in _FORMATS if one.signature and any(re.search(one.signature, s) for s in starts)
    )
    by_name = (one for one in _FORMATS if one.ending and re.search(rf"(?i)\.({one.ending})\Z", source.path))
    if not (known := next(by_content, None) or next(by_name, None)):
        return Reading(source.path, sha256, None)
    reason = f"{known.what}, which misclose does not read. {known.remedy}"
    warning = f"This is {reason}. Then remove it, or skip it under [[files]] in {SETTINGS_FILE}."
    problems = (Problem(source.path, None, warning, "warning"),) if known.is_missed else ()
    return Reading(source.path, sha256, None, problems=problems, refusal=reason)


def _blank(source: Source, sha256: str) -> Reading:
    """A failed upload leaves no bytes, and a power cut leaves zeros. Nothing shows what the file held before."""
    what = "a file of zero bytes only" if source.data else "an empty file"
    if not source.data and _EMPTY_ON_PURPOSE.fullmatch(source.path):
        return Reading(source.path, sha256, None, refusal=what)
    cause = "a power cut or a failed copy" if source.data else "a failed upload"
    warning = f"This is {what}, as {cause} leaves. Copy it again, or remove it."
    return Reading(
        source.path, sha256, None, problems=(Problem(source.path, None, warning, "warning"),), refusal=what
    )
