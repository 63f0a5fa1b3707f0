"""Processor time and memory of `adjust` for simulated surveys of many shapes, at one size and at ten times that size.

`python benchmarks/growth.py NAME ...` runs the named shapes alone. The cost of starting up is taken off before the ratio.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from processes import MISCLOSE

SECOND = np.radians(1 / 3600)
ON_GRID = 'frame = "EPSG:4936"\ngrid = "EPSG:25832"\ncombine = true\n'
random = np.random.default_rng(1)


def table(header, rows):
    return "\n".join([header, *rows, ""])


def scattered(prefix, count, centre=(0, 0, 0)):
    """Marks by name, as east, north and up, 20 to 150 m from the centre."""
    around = random.uniform(20, 150, count) * np.exp(2j * np.pi * random.random(count))
    places = np.stack([around.real, around.imag, random.uniform(-5, 5, count)], axis=1) + centre
    return {f"{prefix}{number}": place for number, place in enumerate(places)}


def sights(marks, set_ups):
    """The set's number, station, target, direction and zenith angle in degrees, and slope and horizontal distance."""
    for number, (station, targets) in enumerate(set_ups, 1):
        for target in targets:
            east, north, up = marks[target] - marks[station]
            level, error = np.hypot(east, north), random.normal(0, 0.002)
            angles = np.arctan2([east, level], [north, up]) + random.normal(0, 2 * SECOND, 2)
            yield (
                number,
                station,
                target,
                *np.degrees(angles) % 360,
                np.hypot(level, up) + error,
                level + error,
            )


def control(marks, names, in_space=False):
    rows = [
        ",".join([name, *(f"{part:.4f}" for part in (marks[name] + [5e5, 5e6, 100])[: 2 + in_space])])
        for name in names
    ]
    return {"control.csv": table("name,e,n" + ",height" * in_space, rows)}


def in_plane(marks, set_ups, held):
    rows = [
        f"{at},{to},{number},{turn:.6f},{level:.4f}"
        for number, at, to, turn, _, _, level in sights(marks, set_ups)
    ]
    return {"sights.csv": table("at,to,set,direction_deg,horizontal_distance", rows)} | control(marks, held)


def in_space(marks, set_ups, held):
    rows = [
        f"{at},{to},{number},{turn:.6f},{zenith:.6f},{slope:.4f},0,0"
        for number, at, to, turn, zenith, slope, _ in sights(marks, set_ups)
    ]
    return {"sights.csv": table("at,to,set,direction_deg,zenith_deg,slope_distance,hi,th", rows)} | control(
        marks, held, True
    )


def one_station(count):
    marks = {"A": np.zeros(3), "B": np.array([0, 100.0, 1])} | scattered("P", count)
    return marks, [("A", list(marks)[1:])], ["A", "B"]


def traverse(count, shots=0):
    stations = {f"T{n}": np.array([100.0 * n, 40 * (n % 2), n % 3]) for n in range(count)}
    names, marks, set_ups = list(stations), dict(stations), []
    for n, name in enumerate(names):
        marks |= (own := scattered(f"P{n}-", shots, stations[name]))
        set_ups.append((name, [*names[max(n - 1, 0) : n], *names[n + 1 : n + 2], *own]))
    return marks, set_ups, names


def side_shots(scale):
    return in_plane(*one_station(1000 * scale))


def side_shots_as_angles(scale):
    marks, set_ups, held = one_station(1000 * scale)
    _, *shots = sights(marks, set_ups)
    return {
        "angles.csv": table("at,from,to,angle_deg", [f"A,B,{to},{turn:.6f}" for _, _, to, turn, *_ in shots]),
        "distances.csv": table("from,to,distance", [f"A,{to},{level:.4f}" for _, _, to, *_, level in shots]),
    } | control(marks, held)


def side_shots_in_space(scale):
    return in_space(*one_station(1000 * scale))


def side_shots_in_gsi(scale):
    marks, set_ups, held = one_station(900 * scale)
    rows = [f"*410001+{21:016} 42....+{'A':0>16} 43....+{1500:016} "] + [
        f"*11{line:04}+{to:0>16} 21.323+{turn * 1e5:016.0f} 22.323+{zenith * 1e5:016.0f} "
        f"31..06+{slope * 1e4:016.0f} 87..16+{15000:016} "
        for line, (_, _, to, turn, zenith, slope, _) in enumerate(sights(marks, set_ups), 2)
    ]
    return {"job.gsi": table(rows[0], rows[1:])} | control(marks, held, True)


def side_shots_combined(scale):
    return side_shots_in_space(scale) | {"misclose.toml": ON_GRID}


def side_shots_unoriented(scale):
    """Only the station is held, so the network is free to turn."""
    marks, set_ups, _ = one_station(1000 * scale)
    return in_plane(marks, set_ups, ["A"])


def shots_without_a_distance(scale):
    files = side_shots(scale)
    header, *rows = files["sights.csv"].splitlines()
    rows[1::4] = [row.rpartition(",")[0] + "," for row in rows[1::4]]
    return files | {"sights.csv": table(header, rows)}


def two_stations_to_all(scale):
    marks, [(_, targets)], held = one_station(500 * scale)
    return in_plane(marks, [("A", targets), ("B", ["A", *targets[1:]])], held)


def a_set_for_each_shot(scale):
    marks, [(_, targets)], held = one_station(500 * scale)
    return in_plane(marks, [("A", ["B", target]) for target in targets[1:]], held)


def many_corrections(scale):
    """A strip of baselines, with an antenna height corrected at every third mark."""
    count = 1000 * scale
    places = random.uniform(-500, 500, (count + 3, 3))
    rows = [
        f"S{n},S{n + step},{x:.4f},{y:.4f},{z:.4f}"
        for n in range(count)
        for step in (1, 2, 3)
        for x, y, z in [places[n + step] - places[n] + random.normal(0, 0.003, 3)]
    ]
    entries = [
        f'[[corrections]]\nfile = "lines.csv"\nmark = "S{n}"\nantenna_height_mm = 1'
        for n in range(0, count, 3)
    ]
    return {
        "lines.csv": table("from,to,dx,dy,dz", rows),
        "control.csv": table("name,lat,lon,h", ["S0,46,10,1500"]),
        "misclose.toml": table("", entries),
    }


def excluded_side_shots(scale):
    entries = [f'[[exclude]]\nfrom = "A"\nto = "P{n}"' for n in range(0, 1000 * scale, 4)]
    return side_shots(scale) | {"misclose.toml": table("", entries)}


def traverse_without_heights(scale):
    """Only the side shots have zenith angles, so each station has a height datum of its own."""
    marks, set_ups, names = traverse(40 * scale, 5)
    rows = [
        f"{at},{to},{turn:.6f},{zenith:.6f},{slope:.4f},,0,0"
        if to[0] == "P"
        else f"{at},{to},{turn:.6f},,,{level:.4f},0,0"
        for _, at, to, turn, zenith, slope, level in sights(marks, set_ups)
    ]
    return {
        "sights.csv": table("at,to,direction_deg,zenith_deg,slope_distance,horizontal_distance,hi,th", rows)
    } | control(marks, names[::10])


def traverse_on_held_heights(scale):
    """As `traverse_without_heights`, with every station's height held."""
    return traverse_without_heights(scale) | {
        "heights.csv": table("name,height", [f"T{n},{100 + n % 3}" for n in range(40 * scale)])
    }


def combined_on_unobserved_heights(scale):
    """Sights in the plane alone, on control marks that all have a height."""
    marks, set_ups, names = traverse(100 * scale, 2)
    return in_plane(marks, set_ups, []) | control(marks, names[::2], True) | {"misclose.toml": ON_GRID}


SHAPES = [
    side_shots,
    side_shots_as_angles,
    side_shots_in_space,
    side_shots_in_gsi,
    side_shots_combined,
    side_shots_unoriented,
    shots_without_a_distance,
    excluded_side_shots,
    two_stations_to_all,
    a_set_for_each_shot,
    many_corrections,
    traverse_without_heights,
    traverse_on_held_heights,
    combined_on_unobserved_heights,
]


def cost(files):
    """Seconds of processor time, and megabytes at the peak."""
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            Path(folder, name).write_text(content)
        child = subprocess.Popen([MISCLOSE, "adjust", folder], stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    assert child.returncode in (0, 1), list(files)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6


if __name__ == "__main__":
    start, _ = min(cost(in_plane(*one_station(1))) for _ in range(3))
    print(f"Starting up takes {start:.2f} s. A ratio of 10 is linear, and 100 is quadratic.")
    for shape in SHAPES:
        if shape.__name__ in sys.argv[1:] or not sys.argv[1:]:
            (small, small_memory), (large, large_memory) = cost(shape(1)), cost(shape(10))
            print(
                f"{shape.__name__.replace('_', ' '):<32}{small:5.2f} s {small_memory:4.0f} MB {large:7.2f} s "
                f"{large_memory:5.0f} MB   ratio {(large - start) / max(small - start, 0.01):.0f}"
            )
