"""Simulated daily baselines among five permanent stations."""

import datetime

import numpy as np

from support.textbook import TO_GEOCENTRIC, east_north_up

FIRST = datetime.date(2025, 1, 1)
PLACES = {
    "REF1": (127, 36),
    "REF2": (127.2, 36),
    "REF3": (127.1, 36.2),
    "ROOF": (127.1, 36.1),
    "PIER": (127, 36.1),
}
TRUTH = {name: np.array(TO_GEOCENTRIC.transform(*place, 100)) for name, place in PLACES.items()}


def write_control(folder, count=3):
    rows = [",".join([name, *map(str, TRUTH[name])]) for name in list(TRUTH)[:count]]
    (folder / "control.csv").write_text("\n".join(["name,x,y,z", *rows, ""]))
    (folder / "misclose.toml").write_text('[monitor]\nepoch = "day"\n')


def write_days(folder, days, lowered="", since=0):
    """From the day `since`, one antenna is 30 mm lower."""
    for day in days:
        random, date = np.random.default_rng(day), FIRST + datetime.timedelta(day)
        at = {
            name: xyz
            + east_north_up(xyz)[2] * (random.normal(0, 0.003) - 0.03 * (name == lowered and day >= since))
            for name, xyz in TRUTH.items()
        }
        pairs = [*zip(at, [*at][1:] + [*at][:1], strict=True), ("REF1", "ROOF")]
        rows = [
            "{},{},{:.4f},{:.4f},{:.4f},{}".format(a, b, *at[b] - at[a] + random.normal(0, 0.003, 3), date)
            for a, b in pairs
        ]
        (folder / f"day-{day:03}.csv").write_text("\n".join(["from,to,dx,dy,dz,date", *rows, ""]))
