"""DynaML station, measurement and combined files."""

import numpy as np

from misclose.engine.basics.problems import InputError
from misclose.engine.readers import xml
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.covariances import Member
from misclose.engine.readers.fields import packed_degrees, quoted
from misclose.engine.readers.projects.dynadjust import records, scalars
from misclose.engine.readers.source import Source
from misclose.engine.survey.observations import from_upper_triangle


def read(source: Source, found: Collector) -> None:
    root, found.combines = xml.parse(source, found), "sights"
    for element in root.children:
        if element.tag not in ("DnaStation", "DnaMeasurement"):
            found.unsupported(element.line, f"The element {quoted(element.tag)}")
    for station in root.all("DnaStation"):
        with found.record(station.line):
            values = [
                station.word(f"StationCoord/{tag}") for tag in ("XAxis", "YAxis", "Height", "HemisphereZone")
            ]
            name, constraints, form = map(station.word, ("Name", "Constraints", "Type"))
            frame, epoch = (root.attributes.get(key, "") for key in ("referenceframe", "epoch"))
            records.add_station(found, station.line, name, constraints.upper(), form, values, frame, epoch)
    for element in root.all("DnaMeasurement"):
        code = element.word("Type").upper()
        with found.record(element.line):
            if _is_ignored(element):
                found.report(element.line, records.IGNORED, "note")
            elif code in records.CLUSTER_KINDS:
                _add_cluster(element, code, root, found)
            elif code == "D":
                _add_set(element, found)
            elif code in scalars.KINDS:
                names = [element.word(tag) for tag in ("First", "Second", "Third")]
                scalars.add(found, code, _scalar(element, code, names))
            else:
                found.unsupported(element.line, f"The measurement type {quoted(code)}")


def _is_ignored(element: xml.Element) -> bool:
    if (flag := element.word("Ignore")) not in ("", "*"):
        raise InputError(f"Ignore is {quoted(flag)}, so the measurement was left out. Write * or nothing.")
    return bool(flag)


def _scalar(element: xml.Element, code: str, names: list[str]) -> scalars.Scalar:
    value = element.number("Value")
    if scalars.KINDS[code].is_angle:
        value = packed_degrees(element.word("Value"), "Value")
    heights = [element.number(tag, 0) for tag in ("InstHeight", "TargHeight") if code in scalars.SLOPING]
    return scalars.Scalar(element.line, names, value, element.number("StdDev"), *heights)


def _add_set(element: xml.Element, found: Collector) -> None:
    station = element.word("First")
    directions, ignored = [_scalar(element, "D", [station, element.word("Second")])], []
    for child in element.all("Directions"):
        if _is_ignored(child):
            ignored.append(child.line)
        else:
            directions.append(_scalar(child, "D", [station, child.word("Target")]))
    scalars.add_set(found, directions, ignored, element.number("Total"))


def _add_cluster(element: xml.Element, code: str, root: xml.Element, found: Collector) -> None:
    cluster = records.Cluster(
        code,
        scales=[element.number(f"{letter}scale", 1) for letter in "VPLH"],
        frame=element.word("ReferenceFrame") or root.attributes.get("referenceframe", ""),
        epoch=element.word("Epoch") or root.attributes.get("epoch", ""),
        form=element.word("Coords") if code == "Y" else "XYZ",
    )
    ends: dict[str, xml.Element] = {}
    for child in element.children:
        if child.tag in ("First", "Second"):
            ends[child.tag] = child
        elif child.tag in ("GPSBaseline", "Clusterpoint"):
            tags = ["First"] if code == "Y" else ["First", "Second"]
            if not ends.keys() >= set(tags):
                raise InputError("The measurement lacks a station name. Export it again.", line=child.line)
            value = cluster.value([child.word(axis) for axis in "XYZ"])
            cluster.members.append(Member(ends["First"].line, [ends.pop(tag).text for tag in tags], value))
            own = from_upper_triangle(
                [child.number(f"Sigma{axes}") for axes in ("XX", "XY", "XZ", "YY", "YZ", "ZZ")]
            )
            cross = [
                np.array([[block.number(f"m{row}{column}") for column in "123"] for row in "123"])
                for block in child.all("PointCovariance" if code == "Y" else "GPSCovariance")
            ]
            cluster.blocks.append([own, *cross])
    cluster.add_to(found, element.number("Total", 1))
