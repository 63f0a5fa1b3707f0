"""The XML input of GNU Gama's gama-local."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from misclose.engine.basics.arrays import FloatArray
from misclose.engine.basics.problems import InputError
from misclose.engine.readers import xml
from misclose.engine.readers.collector import Collector
from misclose.engine.readers.fields import degrees, number, quoted
from misclose.engine.readers.limits import check_group_size
from misclose.engine.readers.source import Source
from misclose.engine.survey import observations as kinds
from misclose.engine.survey.marks import Mark
from misclose.engine.survey.observations import Kind, plane_axes

# Each element with its kind, the coordinates that it needs, and the name of its default standard deviation.
_SIGHTS = {
    "direction": (kinds.DIRECTION, "x", "direction-stdev"),
    "angle": (kinds.ANGLE, "x", "angle-stdev"),
    "azimuth": (kinds.AZIMUTH, "x", "azimuth-stdev"),
    "distance": (kinds.DISTANCE, "x", "distance-stdev"),
    "s-distance": (kinds.SLOPE_DISTANCE, "xz", "distance-stdev"),
    "z-angle": (kinds.ZENITH_ANGLE, "xz", "zenith-angle-stdev"),
    "dh": (kinds.HEIGHT_DIFFERENCE, "z", ""),
}
_CLUSTERS = ("obs", "height-differences", "coordinates", "vectors")
# Without effect here: extern and epoch are labels, orientation is a starting value, and a horizontal angle or
# distance does not depend on the heights of instrument and target.
_ATTRIBUTES = {
    "network": "axes-xy angles epoch",
    "points-observations": " ".join(default for _, _, default in _SIGHTS.values()),
    "point": "id x y z fix adj",
    "obs": "from orientation from_dh",
    **dict.fromkeys(_CLUSTERS[1:], "extern"),
    **dict.fromkeys(_SIGHTS, "from to val stdev from_dh to_dh extern"),
    "angle": "from bs fs val stdev from_dh bs_dh fs_dh extern",
    "dh": "from to val stdev dist extern",
    "vec": "from to dx dy dz from_dh to_dh extern",
}
# The parameters that would change a result, with what stands for each here. The rest choose a method or the listing's form.
_SETTINGS_FOR = {
    "sigma-act": "accuracy.scale chooses how standard deviations are scaled",
    "conf-pr": "the tests have their own level",
    "tol-abs": "no observation is dropped for its distance from the starting coordinates",
    **dict.fromkeys(("latitude", "ellipsoid"), "terrestrial.refraction brings in the Earth's curvature"),
}
_CC, _SECOND = math.pi / 2e6, math.pi / 648000


@dataclass
class _Observation:
    kind: Kind
    line: int
    names: list[str]
    value: list[float]
    needs: str
    # Of its standard deviation: negative for an angle that was turned to clockwise.
    unit: float = 1e-3
    sd: float | None = None
    optional: dict[str, Any] = field(default_factory=dict)


def read(source: Source, found: Collector) -> None:
    for network in xml.parse(source, found).children:
        if network.tag == "network":
            _Project(network, found).read()
        else:
            found.unsupported(network.line, f"The element {quoted(network.tag)}")


def _check_attributes(element: xml.Element) -> None:
    """Gama refuses a name that it does not know, which is most often a misspelt one that matters."""
    for name in element.attributes:
        if name not in _ATTRIBUTES[element.tag].split() and ":" not in name and name != "xmlns":
            raise InputError(
                f"<{element.tag}> has the unknown attribute {quoted(name)}, and was left out. Correct it.",
                line=element.line,
            )


def _text(element: xml.Element, name: str, default: str | None = None) -> str:
    if (text := element.attributes.get(name, "").strip() or default) is None:
        raise InputError(f"<{element.tag}> has no {name}. Add it.", line=element.line)
    return text


def _number(element: xml.Element, name: str, default: str | None = None) -> float:
    return number(_text(element, name, default), name)


def _roles(point: xml.Element) -> dict[str, tuple[str, str]]:
    """For "x" and "z": fix or adj, and the letter as written. Within one element, fix counts before adj."""
    roles: dict[str, tuple[str, str]] = {}
    for role in ("adj", "fix"):
        if not re.fullmatch("(xy|XY)?[zZ]?", letters := _text(point, role, "")):
            raise InputError(
                f"{role} is {quoted(letters)}, so this <point> was left out. Write xy, z or xyz."
            )
        roles |= {letter.lower(): (role, letter) for letter in letters if letter in "xXzZ"}
    return roles


class _Project:
    def __init__(self, network: xml.Element, found: Collector) -> None:
        self._network, self._found = network, found
        _check_attributes(network)
        found.axes = _text(network, "axes-xy", "ne")
        angles = _text(network, "angles", "left-handed")
        if not re.fullmatch("[ns][ew]|[ew][ns]", found.axes) or angles not in ("left-handed", "right-handed"):
            raise InputError(
                "axes-xy or angles has a value that Gama does not know. Correct it.", line=network.line
            )
        self._turning = 1 if angles == "left-handed" else -1
        self._parameters = xml.Element("parameters", network.line, {})
        for element in network.all("parameters"):
            self._parameters = replace(element, attributes=self._parameters.attributes | element.attributes)
        # By point: which of "x" and "z" are fixed or adjusted.
        self._in_use: dict[str, str] = {}

    def read(self) -> None:
        bodies = []
        for child in self._network.children:
            if child.tag == "points-observations":
                _check_attributes(child)
                bodies.append(child)
            elif child.tag not in ("description", "parameters"):
                self._found.unsupported(child.line, f"The element {quoted(child.tag)}")
        self._tell_of_parameters()
        for point in self._points(bodies):
            with self._found.record(point.line):
                self._add_point(point)
        for body in bodies:
            for child in (child for child in body.children if child.tag != "point"):
                with self._found.record(child.line):
                    if child.tag not in _CLUSTERS:
                        self._found.unsupported(child.line, f"The element {quoted(child.tag)}")
                    elif not child.closed:
                        raise InputError(f"<{child.tag}> is cut off, and was left out. Copy the file again.")
                    else:
                        self._add_cluster(child, body)

    def _tell_of_parameters(self) -> None:
        given = [name for name in _SETTINGS_FOR if name in self._parameters.attributes]
        if given:
            instead = "; ".join(dict.fromkeys(_SETTINGS_FOR[name] for name in given))
            message = f"misclose uses its own settings in place of {', '.join(given)}: {instead}."
            self._found.report(self._parameters.line, message, "note")

    def _points(self, bodies: list[xml.Element]) -> list[xml.Element]:
        """What is said of a point adds up over the file. Its plane position and its height each keep the latest role."""
        own = [point for body in bodies for point in body.all("point")]
        observed = [
            point for body in bodies for cluster in body.all("coordinates") for point in cluster.all("point")
        ]
        values: dict[str, xml.Element] = {}
        roles: dict[str, dict[str, tuple[str, str]]] = {}
        for element in (*observed, *own):
            with self._found.record(element.line):
                _check_attributes(element)
                name = _text(element, "id")
                roles.setdefault(name, {}).update(_roles(element))
                attributes = values.get(name, element).attributes | element.attributes
                values[name] = xml.Element("point", element.line, attributes)
        for name, point in values.items():
            for role in ("fix", "adj"):
                point.attributes[role] = "".join(axis for one, axis in roles[name].values() if one == role)
        return list(values.values())

    def _add_point(self, point: xml.Element) -> None:
        name, fixed, adjusted = _text(point, "id"), _text(point, "fix", "").lower(), _text(point, "adj", "")
        plane: dict[str, Any] = {}
        if point.attributes.keys() & {"x", "y"} or "x" in fixed:
            east, north, _ = plane_axes(self._found.axes).T @ [_number(point, "x"), _number(point, "y"), 0]
            plane = {"east": float(east), "north": float(north)}
        height: dict[str, Any] = (
            {"height": _number(point, "z")} if "z" in point.attributes or "z" in fixed else {}
        )
        if max(map(abs, (plane | height).values()), default=0) > 1e8:
            raise InputError("A coordinate is impossibly large. Correct it.")
        self._in_use[name] = fixed + adjusted.lower()
        if held := (plane if "x" in fixed else {}) | (height if "z" in fixed else {}):
            self._found.add_mark(Mark(name, point.line, "control", **held))
        if adjusted and (plane or height or not adjusted.islower()):
            flags: dict[str, Any] = {"datum_plane": "X" in adjusted, "datum_height": "Z" in adjusted}
            self._found.add_mark(Mark(name, point.line, "approximate", **plane, **height, **flags))

    def _add_cluster(self, cluster: xml.Element, body: xml.Element) -> None:
        _check_attributes(cluster)
        matrix = cluster.find("cov-mat")
        if len(list(cluster.all("cov-mat"))) > 1:
            raise InputError(f"<{cluster.tag}> has more than one cov-mat, and was left out. Keep one.")
        members: list[_Observation] = []
        orientation = self._found.new_set()
        for element in (child for child in cluster.children if child.tag != "cov-mat"):
            try:
                members += self._observations(element, cluster, body, orientation)
            except InputError as error:
                self._found.report(element.line, error.problem.message)
                if matrix:
                    raise InputError(
                        "Without that observation the cov-mat does not fit, so its whole cluster was left out."
                    ) from error
        units = np.array([one.unit for one in members for _ in one.value])
        covariance = _band_matrix(matrix, len(units)) * np.outer(units, units) if matrix else None
        is_correlated = covariance is not None and len(members) > 1 and np.triu(covariance, 1).any()
        group = self._found.add_group(covariance) if covariance is not None and is_correlated else None
        first = 0
        for one in members:
            own, first = slice(first, first + len(one.value)), first + len(one.value)
            if not all(axis in self._in_use.get(name, "") for name in one.names for axis in one.needs):
                message = f"The {one.kind.noun} has a point that is neither fixed nor adjusted. As in Gama, it was left out."
                self._found.report(one.line, message, "warning")
                continue
            variance = (
                covariance[own, own]
                if covariance is not None
                else one.sd and one.sd * abs(one.sd) * one.unit**2
            )
            self._found.add(
                one.kind,
                one.line,
                one.names,
                one.value,
                variance,
                group=group,
                group_row=own.start,
                **one.optional,
            )

    def _observations(
        self, element: xml.Element, cluster: xml.Element, body: xml.Element, orientation: int
    ) -> Iterator[_Observation]:
        if element.tag not in (*_SIGHTS, "vec", "point") or (element.tag == "point") != (
            cluster.tag == "coordinates"
        ):
            raise InputError(
                f"The element {quoted(element.tag)} is not supported in <{cluster.tag}>, and was left out."
            )
        _check_attributes(element)
        if element.children:
            raise InputError(
                f"<{element.tag}> holds other elements, and was left out with them. Close it with />."
            )
        axes = {"axes": self._found.axes}
        if element.tag == "vec":
            value = [_number(element, name) for name in ("dx", "dy", "dz")]
            value[2] -= _number(element, "to_dh", "0") - _number(element, "from_dh", "0")
            yield _Observation(
                kinds.VECTOR,
                element.line,
                [_text(element, "from"), _text(element, "to")],
                value,
                "xz",
                optional=axes,
            )
        elif element.tag == "point":
            names = [_text(element, "id")]
            if element.attributes.keys() & {"x", "y"}:
                value = [_number(element, "x"), _number(element, "y")]
                yield _Observation(kinds.COORDINATES, element.line, names, value, "x", optional=axes)
            if "z" in element.attributes:
                yield _Observation(kinds.HEIGHT, element.line, names, [_number(element, "z")], "z")
        else:
            yield self._sight(element, cluster, body, orientation)

    def _sight(
        self, element: xml.Element, cluster: xml.Element, body: xml.Element, orientation: int
    ) -> _Observation:
        kind, needs, default = _SIGHTS[element.tag]
        at = _text(element, "from", cluster.attributes.get("from", "").strip() or None)
        names = (
            [_text(element, "bs"), at, _text(element, "fs")]
            if kind == kinds.ANGLE
            else [at, _text(element, "to")]
        )
        text = _text(element, "val")
        if not kind.is_angle:
            value, unit = number(text, "val"), 1e-3
        elif re.search(r"\d-\d", text):
            value, unit = math.radians(degrees(text, "val")), _SECOND
        else:
            value, unit = number(text, "val") * math.pi / 200, _CC
        sight = _Observation(kind, element.line, names, [value], needs, unit)
        if "stdev" in element.attributes:
            sight.sd = _number(element, "stdev")
        elif terms := [number(word, default) for word in _text(body, default, "").split()]:
            # For distances: a + b·D^c, with D in kilometres.
            constant, factor, power = [*terms, *[0, 0, 1][len(terms) :]][:3]
            sight.sd = constant + factor * min(abs(value) / 1000, 1e5) ** min(abs(power), 5)
        if kind == kinds.HEIGHT_DIFFERENCE and "dist" in element.attributes:
            kilometres = abs(_number(element, "dist"))
            sight.optional["length"] = 1000 * kilometres
            sight.sd = sight.sd or _number(self._parameters, "sigma-apr", "10") * math.sqrt(kilometres)
        if needs == "xz":
            instrument = _number(element, "from_dh", _text(cluster, "from_dh", "0"))
            target = _number(element, "to_dh", "0")
            sight.optional |= {"rise": target - instrument, "target_height": target}
        if kind == kinds.DIRECTION:
            if at != _text(cluster, "from", at):
                raise InputError(
                    "This direction is from another station than its <obs>. Move it to the <obs> of its own station."
                )
            sight.optional["set"] = orientation
        if kind == kinds.ZENITH_ANGLE and value > math.pi:
            sight.value, sight.unit = [2 * math.pi - value], -unit
        elif kind.is_angle and kind != kinds.ZENITH_ANGLE and self._turning < 0:
            sight.value, sight.unit = [-value % (2 * math.pi)], -unit
        return sight


def _band_matrix(element: xml.Element, size: int) -> FloatArray:
    """The upper band, by rows."""
    check_group_size(size)
    terms, band = [number(word, "cov-mat") for word in element.text.split()], _number(element, "band")
    rows, columns = np.triu_indices(size)
    inside = columns - rows <= band
    if _number(element, "dim") != size or len(terms) != inside.sum():
        raise InputError(
            f"The cov-mat does not fit its {size} values, so they were left out. Correct it.",
            line=element.line,
        )
    matrix = np.zeros((size, size))
    matrix[rows[inside], columns[inside]] = matrix[columns[inside], rows[inside]] = terms
    return matrix
