"""Simulated networks, and a dense textbook adjustment of them that shares no code with the product."""

from dataclasses import dataclass

import numpy as np
from pyproj import Transformer
from scipy.linalg import block_diag

TO_GEOCENTRIC = Transformer.from_crs(4927, 4926, always_xy=True)
TO_GEOGRAPHIC = Transformer.from_crs(4926, 4927, always_xy=True)


def east_north_up(xyz):
    longitude, latitude = np.radians(TO_GEOGRAPHIC.transform(*xyz)[:2])
    up = np.array(
        [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
    )
    east = np.array([-np.sin(longitude), np.cos(longitude), 0])
    return np.array([east, np.cross(up, east), up])


@dataclass
class Simulation:
    """Differences between stations: baselines in three dimensions, levelled sections in one."""

    truth: np.ndarray
    edges: np.ndarray
    values: np.ndarray
    covariances: np.ndarray

    @property
    def dimension(self):
        return self.truth.shape[1]

    def write(self, path, rows=slice(None)):
        header = "from,to,dx,dy,dz,cxx,cxy,cxz,cyy,cyz,czz" if self.dimension == 3 else "from,to,dh,sd"
        lines = [header]
        for (start, end), value, covariance in zip(
            self.edges[rows], self.values[rows], self.covariances[rows], strict=True
        ):
            spread = covariance[np.triu_indices(3)] if self.dimension == 3 else np.sqrt(covariance[0])
            numbers = [*(f"{term:.9f}" for term in value), *(f"{term:.12e}" for term in spread)]
            lines.append(",".join([f"S{start}", f"S{end}", *numbers]))
        path.write_text("\n".join(lines) + "\n")

    def write_control(self, path, control, sd=None):
        header = "name,x,y,z" if self.dimension == 3 else "name,height"
        if sd is not None:
            header += ",sd_e,sd_n,sd_u" if self.dimension == 3 else ",sd_u"
        rows = [
            ",".join([f"S{station}", *(f"{term:.9f}" for term in [*value, *(() if sd is None else sd)])])
            for station, value in control.items()
        ]
        path.write_text("\n".join([header, *rows]) + "\n")


def simulate(count, seed, dimension=3, neighbours=3):
    """Each station is tied to its nearest neighbours, and to the nearest earlier one so that all connect."""
    rng = np.random.default_rng(seed)
    plan = rng.uniform(0, 0.02 * np.sqrt(count), (count, 2))
    heights = rng.uniform(10, 400, count)
    truth = heights[:, None]
    if dimension == 3:
        truth = np.transpose(TO_GEOCENTRIC.transform(127 + plan[:, 0], 36 + plan[:, 1], heights))
    apart = np.linalg.norm(plan[:, None] - plan, axis=2)
    edges = [(int(apart[station, :station].argmin()), station) for station in range(1, count)]
    edges += [
        (station, int(other))
        for station in range(count)
        for other in apart[station].argsort()[1 : neighbours + 1]
    ]
    edges = np.array(edges)
    roots = 0.003 * (np.eye(dimension) + rng.uniform(-0.4, 0.4, (len(edges), dimension, dimension)))
    noise = (roots @ rng.standard_normal((len(edges), dimension, 1)))[:, :, 0]
    values = np.round(truth[edges[:, 1]] - truth[edges[:, 0]] + noise, 9)
    return Simulation(truth, edges, values, roots @ roots.swapaxes(1, 2))


@dataclass
class Dense:
    coordinates: np.ndarray
    covariance: np.ndarray  # a priori, of all the coordinates
    v: np.ndarray
    w: np.ndarray
    redundancy: np.ndarray
    vtpv: float
    dof: int

    def block(self, one, other):
        size = self.coordinates.shape[1]
        return self.covariance[one * size : one * size + size, other * size : other * size + size]


def dense_adjustment(network, fixed=None, weighted=None, covariance=None):
    """`fixed` maps stations to coordinates, `weighted` to coordinates and their covariance. Neither: free."""
    fixed, weighted = fixed or {}, weighted or {}
    count, size = network.truth.shape
    incidence = np.zeros((len(network.edges) + len(weighted), count))
    for row, (start, end) in enumerate(network.edges):
        incidence[row, [start, end]] = -1, 1
    incidence[len(network.edges) + np.arange(len(weighted)), list(weighted)] = 1
    design = np.kron(incidence, np.eye(size))
    observed = np.concatenate([network.values.ravel(), *(value for value, _ in weighted.values())])
    covariance = block_diag(
        *(network.covariances if covariance is None else [covariance]),
        *(matrix for _, matrix in weighted.values()),
    )
    weight = np.linalg.inv(covariance)
    start = np.array([fixed.get(station, network.truth[station]) for station in range(count)]).ravel()
    unknown = np.repeat([station not in fixed for station in range(count)], size)
    normal = (design.T @ weight @ design)[np.ix_(unknown, unknown)]
    inverse = np.zeros((count * size, count * size))
    inverse[np.ix_(unknown, unknown)] = np.linalg.pinv(normal, rtol=1e-11, hermitian=True)
    shifts = inverse @ design.T @ weight @ (observed - design @ start)
    v = design @ shifts - (observed - design @ start)
    residual_covariance = covariance - design @ inverse @ design.T
    return Dense(
        coordinates=(start + shifts).reshape(count, size),
        covariance=inverse,
        v=v.reshape(-1, size),
        w=(v / np.sqrt(np.maximum(np.diag(residual_covariance), 1e-30))).reshape(-1, size),
        redundancy=np.diag(residual_covariance @ weight).reshape(-1, size),
        vtpv=v @ weight @ v,
        dof=len(v) - np.linalg.matrix_rank(normal, rtol=1e-11, hermitian=True),
    )


def by_number(result):
    """The rows of the station table in the order S0, S1, S2..."""
    return np.argsort([int(name[1:]) for name in result.stations.name.tolist()])
