"""Short loops in a graph: every triangle, and the shortest loops through each edge that is in none."""

from itertools import chain, filterfalse, pairwise, takewhile

import numpy as np

from misclose.engine.basics.arrays import BoolArray, IntArray
from misclose.engine.solver.bridges import bridges

# Stations visited in search of one longer loop, and of all of them.
SEARCH_STEPS, ALL_STEPS = 5_000, 200_000
# Of the equally short loops through one edge.
MOST_EQUALS = 4


def triangles(count: int, edges: IntArray) -> IntArray:
    """Rows of three nodes. `edges` are distinct."""
    # With edges pointing to the busier end, no node has many, even a base that has thousands.
    rank = np.argsort(np.argsort(np.bincount(edges.ravel(), minlength=count), kind="stable"))
    first, second = rank[edges].T
    keys = np.sort(np.minimum(first, second) * count + np.maximum(first, second))
    low, high = np.divmod(keys, count)
    found = [np.empty((0, 3), int)]
    rows = np.arange(len(keys))
    for gap in range(1, len(keys)):
        rows = rows[rows + gap < len(keys)]
        rows = rows[low[rows] == low[rows + gap]]
        if not len(rows):
            break
        closing = high[rows] * count + high[rows + gap]
        closed = rows[keys[np.minimum(keys.searchsorted(closing), len(keys) - 1)] == closing]
        found.append(np.stack([low[closed], high[closed], high[closed + gap]], axis=1))
    return np.argsort(rank).take(np.concatenate(found))


def longer_loops(count: int, edges: IntArray, wanted: BoolArray) -> list[list[int]]:
    """Loops, as lists of nodes, that together pass through the wanted edges."""
    if not wanted.any():
        return []
    wanted = wanted & ~bridges(count, edges)
    both_ways = np.concatenate([edges, edges[:, ::-1]])
    both_ways = both_ways[np.argsort(both_ways[:, 0], kind="stable")]
    limits = both_ways[:, 0].searchsorted(np.arange(count + 1)).tolist()
    neighbours = both_ways[:, 1].tolist()
    loops: dict[frozenset[int], list[int]] = {}
    covered: set[tuple[int, int]] = set()
    searched: set[tuple[int, int]] = set()
    steps = 0
    # Edges that a loop passes through already wait for a second round, which a large network has no steps left for.
    for done in (covered, searched):
        for start, end in edges[wanted].tolist():
            if steps > ALL_STEPS:
                break
            if (start, end) in done:
                continue
            paths, visited = _shortest_paths(start, end, limits, neighbours)
            steps += visited
            for path in paths:
                loops.setdefault(frozenset(path), path)
                covered.update(pairwise(path), pairwise(path[::-1]))
            # The edges of one unbranched line all have the same loops.
            searched.add((start, end))
            for path in (*paths[:1], *(path[::-1] for path in paths[:1])):
                for one, other in takewhile(
                    lambda edge: limits[edge[0] + 1] - limits[edge[0]] == 2, pairwise(path)
                ):
                    searched.update([(one, other), (other, one)])
    return list(loops.values())


def _shortest_paths(
    start: int, end: int, limits: list[int], neighbours: list[int]
) -> tuple[list[list[int]], int]:
    """From `end` back to `start` without their own edge, and the number of nodes visited."""

    def around(node: int) -> list[int]:
        return neighbours[limits[node] : limits[node + 1]]

    # Each node's turn in the search. Those of one front have the turns from one of `firsts` to the next.
    turn, firsts = {start: 0}, [0]
    front = [other for other in around(start) if other != end]
    while front:
        firsts.append(len(turn))
        turn.update(zip(front, range(len(turn), len(turn) + len(front)), strict=True))
        if end in turn or len(turn) >= SEARCH_STEPS:
            break
        front = list(filterfalse(turn.__contains__, dict.fromkeys(chain.from_iterable(map(around, front)))))
    paths = [[end]] if end in turn else []
    for low, high in reversed(list(pairwise(firsts))) if paths else ():
        before = [
            sorted((one for one in around(path[-1]) if low <= turn.get(one, -1) < high), key=turn.__getitem__)
            for path in paths
        ]
        if all(len(nodes) == 1 for nodes in before):
            for path, nodes in zip(paths, before, strict=True):
                path += nodes
        else:
            paths = [[*path, node] for path, nodes in zip(paths, before, strict=True) for node in nodes][
                :MOST_EQUALS
            ]
    return paths, len(turn)
