"""Chooses a reader by a file's content."""

import hashlib
import logging
from typing import Protocol

import numpy as np

from misclose.engine.basics.problems import InputError, Problem
from misclose.engine.readers import tables
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.gnss import csrs_ppp, gvx, leica_ski, opus, rtklib, rw5_vectors, sinex, tdef
from misclose.engine.readers.gnss.bluebook import bfile, gfile, serfil
from misclose.engine.readers.gravimeters import absolute, burris, cg5, cg6
from misclose.engine.readers.levels import dini, dini_rec500, leica_gsi, sprinter
from misclose.engine.readers.own_exports import SIGNATURE, is_export, why_passed_over
from misclose.engine.readers.projects import gama, starnet
from misclose.engine.readers.projects.dynadjust import dna, dynaml, geo
from misclose.engine.readers.refusals import refusal
from misclose.engine.readers.series import ngl_steps, position_series
from misclose.engine.readers.source import Source
from misclose.engine.readers.tables import workbook
from misclose.engine.readers.total_stations import gsi, jobxml, nikon, rw5, sdr
from misclose.engine.settings.sections import Settings
from misclose.engine.survey.reading import Reading


class Reader(Protocol):
    """A module that reads one format, or a family of them."""

    def recognise(self, source: Source) -> str | None:
        """The name of the format, if the file is in it."""

    def read(self, source: Source, found: Collector) -> None:
        """An InputError that escapes refuses the whole file."""


# Tables come last: theirs is the loosest test.
READERS: tuple[Reader, ...] = (
    workbook,
    sprinter,
    gsi,
    jobxml,
    nikon,
    rw5,
    sdr,
    gvx,
    opus,
    csrs_ppp,
    dynaml,
    gama,
    dna,
    geo,
    sinex,
    tdef,
    dini,
    dini_rec500,
    leica_gsi,
    leica_ski,
    rtklib,
    rw5_vectors,
    position_series,
    ngl_steps,
    cg5,
    cg6,
    burris,
    absolute,
    gfile,
    bfile,
    serfil,
    starnet,
    tables,
)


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
            for reader in READERS:
                if file_format := reader.recognise(source):
                    found = Collector(path, settings.files)
                    found.problems += filter(None, [source.encoding_problem])
                    reader.read(source, found)
                    found.used |= source.used
                    return found.finish(file_format, sha256)
    except InputError as error:
        problem = Problem(path, error.problem.line, error.problem.message)
    except Exception as error:
        # A fault of ours on one file must not stop the others from being adjusted.
        logging.getLogger(__name__).debug("Reading %r failed", path, exc_info=True)
        problem = Problem(path, None, f"misclose failed on this file ({error!r}). Please report it.")
    else:
        return refusal(source, sha256)
    return Reading(path, sha256, file_format, problems=(problem,))
