"""Short loops in a graph: every triangle, and the shortest loops through each edge that is in none."""

from itertools import chain, filterfalse, pairwise, takewhile

import numpy as np

from misclose.engine.basics.arrays import BoolArray, IntArray
from misclose.engine.basics.ordering import stable_order
from misclose.engine.solver.bridges import bridges

# Stations visited in search of one longer loop, and of all of them.
SEARCH_STEPS, ALL_STEPS = 5_000, 200_000
# Of the equally short loops through one edge.
MOST_EQUALS = 4


def triangles(count: int, edges: IntArray) -> tuple[IntArray, IntArray]:
    """Rows of three nodes, and of the edges from each of them to the next. `edges` are distinct."""
    # With edges pointing to the busier end, no node has many, even a base that has thousands.
    by_rank = stable_order(np.bincount(edges.ravel(), minlength=count))
    first, second = stable_order(by_rank).take(edges.T)
    keys = np.minimum(first, second) * count + np.maximum(first, second)
    keys = keys[order := stable_order(keys)]
    low, high = np.divmod(keys, count)
    found = [np.empty((3, 0), int)]
    rows = np.arange(len(keys))
    for gap in range(1, len(keys)):
        rows = rows[rows + gap < len(keys)]
        rows = rows[low[rows] == low[rows + gap]]
        if not len(rows):
            break
        closing = high[rows] * count + high[rows + gap]
        # A search for keys in order stays in the processor's cache.
        third, in_order = np.empty_like(closing), stable_order(closing)
        third[in_order] = np.minimum(keys.searchsorted(closing[in_order]), len(keys) - 1)
        found.append(np.stack([rows, third, rows + gap])[:, keys[third] == closing])
    sides = np.concatenate(found, axis=1)
    nodes = np.stack([low[sides[0]], high[sides[0]], high[sides[2]]], axis=1)
    return by_rank.take(nodes), order.take(sides.T)


def longer_loops(count: int, edges: IntArray, wanted: BoolArray) -> list[list[int]]:
    """Loops, as lists of nodes, that together pass through the wanted edges."""
    if not wanted.any():
        return []
    both_ways = np.concatenate([edges, edges[:, ::-1]])
    both_ways = both_ways.take(stable_order(both_ways[:, 0]), axis=0)
    limits = both_ways[:, 0].searchsorted(np.arange(count + 1)).tolist()
    neighbours = both_ways[:, 1].tolist()
    loops: dict[frozenset[int], list[int]] = {}
    covered: set[tuple[int, int]] = set()
    searched: set[tuple[int, int]] = set()
    steps, has_failed = 0, False
    # Edges that a loop passes through already wait for a second round, which a large network has no steps left for.
    for done in (covered, searched):
        for start, end in zip(*edges[wanted].T.tolist(), strict=True):
            if steps > ALL_STEPS:
                break
            if (start, end) in done:
                continue
            paths, visited = _shortest_paths(start, end, limits, neighbours)
            steps += visited
            # Lines that no loop passes through are looked for only once a search has come to nothing.
            if not (paths or has_failed):
                has_failed = True
                hopeless = set(map(tuple, edges[wanted & bridges(count, edges)].tolist()))
                covered.update(hopeless)
                searched.update(hopeless)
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
