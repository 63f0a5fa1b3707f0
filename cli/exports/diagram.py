"""Places for marks that have no position, so that the lines between them can be drawn."""

import numpy as np

from misclose.engine.basics.arrays import FloatArray, IntArray

# The work grows with the square of the count, and a larger diagram could not be read.
MOST_MARKS = 300
_ROUNDS = 200


def diagram_places(count: int, ends: IntArray) -> FloatArray:
    """(count, 2): each two marks about as far apart as the number of lines on the shortest way between them."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import shortest_path

    links = coo_array((np.ones(len(ends)), ends.T.astype(np.int32)), shape=(count, count))
    steps = shortest_path(links.tocsr(), directed=False, unweighted=True)
    steps[np.isinf(steps)] = steps[np.isfinite(steps)].max() + 1
    # Classical scaling gives the outline. A slight scatter parts the marks that it puts on one spot.
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-centring @ steps**2 @ centring / 2)
    places = vectors[:, [-1, -2]] * np.sqrt(np.maximum(values[[-1, -2]], 0))
    places += np.random.default_rng(0).normal(0, 0.01, places.shape)
    weights = np.divide(1, steps**2, out=np.zeros_like(steps), where=steps > 0)[..., None]
    for _ in range(_ROUNDS):
        apart = places[:, None] - places
        wanted = places + apart * (steps / np.maximum(np.linalg.norm(apart, axis=2), 1e-9))[..., None]
        places = (places + (weights * wanted).sum(axis=1) / weights.sum(axis=1)) / 2
    return np.asarray(places)
