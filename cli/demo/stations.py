"""Simulated daily heights of three permanent stations, one of which is subsiding."""

import datetime
import math
import random

DAYS = 900
# Each station's height in metres, and its rate in metres a day once the first year is over.
STATIONS = {"HILL": (212.480, 0), "DOCK": (8.315, -0.00011), "FARM": (64.902, 0)}


def simulated_heights() -> str:
    noise = random.Random(1)
    first = datetime.date.today() - datetime.timedelta(DAYS)
    rows = ["# Simulated.", "name,date,height"]
    for name, (height, rate) in STATIONS.items():
        for day in range(DAYS):
            error = noise.gauss(0, 0.004) + 0.004 * math.sin(2 * math.pi * day / 365.25)
            rows.append(
                f"{name},{first + datetime.timedelta(day)},{height + rate * max(day - 365, 0) + error:.4f}"
            )
    return "\n".join(rows) + "\n"
