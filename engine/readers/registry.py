"""Chooses a reader by a file's content."""

import hashlib
from collections.abc import Callable
from importlib import import_module

import numpy as np

from misclose.engine.basics.problems import InputError, Problem
from misclose.engine.readers import recognition
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.own_exports import SIGNATURE, is_export, why_passed_over
from misclose.engine.readers.refusals import refusal
from misclose.engine.readers.source import Source
from misclose.engine.settings.sections import Settings
from misclose.engine.survey.reading import Reading

# The module that reads each format, and the test for it. Tables come last: theirs is the loosest test.
# A module has `read(source, found)`. An InputError that escapes from it refuses the whole file.
READERS: dict[str, Callable[[Source], str | None]] = {
    "tables.workbook": recognition.workbook,
    "levels.sprinter": recognition.sprinter,
    "total_stations.gsi": recognition.gsi_total_station,
    "total_stations.jobxml": recognition.jobxml,
    "total_stations.nikon": recognition.nikon,
    "total_stations.rw5": recognition.rw5,
    "total_stations.sdr": recognition.sdr,
    "gnss.gvx": recognition.gvx,
    "gnss.opus": recognition.opus,
    "gnss.csrs_ppp": recognition.csrs_ppp,
    "projects.dynadjust.dynaml": recognition.dynaml,
    "projects.gama": recognition.gama,
    "projects.dynadjust.dna": recognition.dna,
    "projects.dynadjust.geo": recognition.dna_geoid,
    "gnss.sinex": recognition.sinex,
    "gnss.tdef": recognition.tdef,
    "levels.dini": recognition.dini_m5,
    "levels.dini_rec500": recognition.dini_rec500,
    "levels.leica_gsi": recognition.leica_gsi,
    "gnss.leica_ski": recognition.leica_ski,
    "gnss.rtklib": recognition.rtklib,
    "gnss.rw5_vectors": recognition.rw5_vectors,
    "series.position_series": recognition.position_series,
    "series.ngl_steps": recognition.ngl_steps,
    "gravimeters.cg5": recognition.cg5,
    "gravimeters.cg6": recognition.cg6,
    "gravimeters.burris": recognition.burris,
    "gravimeters.absolute": recognition.microg,
    "gnss.bluebook.gfile": recognition.gfile,
    "gnss.bluebook.bfile": recognition.bfile,
    "gnss.bluebook.serfil": recognition.serfil,
    "projects.starnet": recognition.starnet,
    "tables": recognition.table,
}


def read_bytes(path: str, data: bytes, settings: Settings, by_name: bool = False) -> Reading:
    """What the bytes of one file hold. Bad content gives problems, never an exception.

    One of our own exports is read only where the user has asked for it `by_name`.
    """
    source = Source(path, data, settings)
    sha256 = hashlib.sha256(data).hexdigest()
    if not by_name and is_export(data):
        return Reading(path, sha256, SIGNATURE, refusal=why_passed_over(data))
    file_format = None
    try:
        source.check_line_lengths()
        # Absurd numbers overflow to infinity, which the collector's screening reports.
        with np.errstate(all="ignore"):
            for reader, recognise in READERS.items():
                if file_format := recognise(source):
                    found = Collector(path, settings.files)
                    found.problems += filter(None, [source.encoding_problem])
                    import_module(f"misclose.engine.readers.{reader}").read(source, found)
                    found.used |= source.used
                    return found.finish(file_format, sha256)
    except InputError as error:
        problem = Problem(path, error.problem.line, error.problem.message)
    except Exception as error:
        # A fault of ours on one file must not stop the others from being adjusted.
        import logging

        logging.getLogger(__name__).debug("Reading %r failed", path, exc_info=True)
        problem = Problem(path, None, f"misclose failed on this file ({error!r}). Please report it.")
    else:
        return refusal(source, sha256)
    return Reading(path, sha256, file_format, problems=(problem,))
