"""The yardstick: coordinates alone, by SciPy's sparse LU, from a folder of baselines and control.csv."""

import sys
from pathlib import Path

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.linalg import splu


def cells(path: Path) -> np.ndarray:
    return np.loadtxt(path, str, delimiter=",", skiprows=1, ndmin=2)


def variance_factor(folder: Path) -> float:
    tables = [
        (text[:, :2], text[:, 2:].astype(float))
        for text in map(cells, sorted(set(folder.glob("*.csv")) - {folder / "control.csv"}))
    ]
    names, ends = np.unique(np.vstack([marks for marks, _ in tables]), return_inverse=True)
    vectors, terms = np.hsplit(np.vstack([figures for _, figures in tables]), [3])
    control = cells(folder / "control.csv")
    control = control[np.isin(control[:, 0], names)]
    held = names.searchsorted(control[:, 0])
    start = np.empty((len(names), 3))
    start[:] = control[0, 1:4].astype(float)
    start[held] = control[:, 1:4].astype(float)

    ends, rows = ends.reshape(-1, 2), np.arange(len(vectors))
    signs = sparse.coo_array((np.repeat([-1.0, 1.0], len(rows)), (np.tile(rows, 2), ends.T.ravel()))).tocsc()
    design = sparse.kron(signs[:, np.setdiff1d(np.arange(len(names)), held)], sparse.eye_array(3), "csc")
    inverses = np.linalg.inv(terms[:, [[0, 1, 2], [1, 3, 4], [2, 4, 5]]])
    weights = sparse.bsr_array((inverses, rows, np.append(rows, len(rows)))).tocsr()
    misclosures = (vectors - start[ends[:, 1]] + start[ends[:, 0]]).ravel()
    factor = splu((design.T @ weights @ design).tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    residuals = design @ factor.solve(design.T @ (weights @ misclosures)) - misclosures
    return residuals @ (weights @ residuals) / np.subtract(*design.shape)


if __name__ == "__main__":
    print(variance_factor(Path(sys.argv[1])))
