"""How often suspects are right, and how often 95 % circles hold the truth, in simulated networks of 1,000 stations."""

import tempfile
from pathlib import Path

import numpy as np

from misclose.engine import Result, adjust
from networks import Baselines, gnss


def plant_blunders(network: Baselines, seed: int, count: int = 10, size: float = 0.08) -> set[int]:
    """In any direction, on short baselines between well-connected stations. Returns their lines in the file."""
    random = np.random.default_rng(seed)
    connected = (np.bincount(network.edges.ravel())[network.edges] >= 6).all(axis=1)
    rows = random.choice(
        np.flatnonzero(connected & (np.linalg.norm(network.values, axis=1) < 5000)), count, False
    )
    directions = random.standard_normal((count, 3))
    network.values[rows] += size * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    return set((rows + 2).tolist())


def circles_holding_truth(network: Baselines, result: Result) -> float:
    stations = np.array([int(name[1:]) for name in result.stations.name.tolist()])
    errors = np.einsum("nij,nj->ni", network.axes[stations], result.stations.xyz - network.truth[stations])
    free = result.stations.radius_95 > 0
    return float(np.mean(np.hypot(errors[free, 0], errors[free, 1]) <= result.stations.radius_95[free]))


def main(clean: int = 200, planted: int = 40) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        alarms, held = [], []
        for seed in range(clean):
            result = adjust((network := gnss(1000, seed)).write(Path(scratch)))
            alarms.append(result.summary.suspect_count > 0)
            held.append(circles_holding_truth(network, result))
        print(
            f"{clean} clean networks: {np.mean(alarms):.1%} have a suspect; circles hold {np.mean(held):.1%}"
        )
        for reject in (False, True):
            found, others = [], []
            for seed in range(planted):
                lines = plant_blunders(network := gnss(1000, seed), seed)
                table = adjust(network.write(Path(scratch)), settings={"tests.reject": reject}).observations
                accused = set(table.line[table.suspect | table.excluded].tolist())
                found.append(len(accused & lines))
                others.append(len(accused - lines))
            print(
                f"tests.reject={reject}: {sum(found)} of {10 * planted} blunders found; "
                f"{sum(others)} others accused, at most {max(others)} in one network"
            )


if __name__ == "__main__":
    main()
