"""A layered drawing with few crossings, after Sugiyama.

Sweeps order each layer by the mean position of its neighbours, and local swaps finish the job.
Then each node moves as near to its neighbours as its layer has room for, which is an isotonic
regression.
"""

from itertools import pairwise

import numpy as np

from ..._support.arrays import Array
from ...order.algorithms.dag import Dag

#: Sweeps that order the layers, and that then place them. More seldom change the picture.
ORDERING_SWEEPS, PLACING_SWEEPS = 12, 8
#: How much harder a passing edge holds on to its line than a node does.
STRAIGHTNESS = 4.0


class Layers:
    """The nodes of a DAG in ordered layers.

    An edge that passes a layer takes a place there, so that it runs through no node. Edges with one
    end in common share it. These places are numbered after the nodes, and ``paths`` lists each
    edge's places from its tail to its head.
    """

    def __init__(self, dag: Dag, level: Array) -> None:
        self.nodes = dag.size
        levels: list[int] = level.tolist()
        self.paths: list[list[int]] = []
        lanes: dict[tuple[int, int], int] = {}
        ends = dag.tail.tolist(), dag.head.tolist(), _busier_ends(dag, level).tolist()
        for low, high, end in zip(*ends, strict=True):
            passed = [(end, layer) for layer in range(levels[low] + 1, levels[high])]
            for lane in passed:
                lanes.setdefault(lane, dag.size + len(lanes))
            self.paths.append([low, *map(lanes.__getitem__, passed), high])
        levels += [layer for _, layer in lanes]
        self.level = np.array(levels, np.int64)

        self._below: list[list[int]] = [[] for _ in levels]
        self._above: list[list[int]] = [[] for _ in levels]
        for low, high in dict.fromkeys(link for path in self.paths for link in pairwise(path)):
            self._above[low].append(high)
            self._below[high].append(low)

        self.rows: list[list[int]] = [[] for _ in range(max(levels, default=-1) + 1)]
        for place in [*dag.order.tolist(), *range(dag.size, len(levels))]:
            self.rows[levels[place]].append(place)
        self._x = [0.0] * len(levels)
        for row in self.rows:
            self._spread(row)
        self._untangle()

    def _spread(self, row: list[int]) -> None:
        for rank, place in enumerate(row):
            self._x[place] = rank - (len(row) - 1) / 2

    def _untangle(self) -> None:
        fewest, best = self._all_crossings(), [list(row) for row in self.rows]
        for sweep in range(ORDERING_SWEEPS):
            if fewest == 0:
                break
            is_downward = sweep % 2 == 1
            for row in reversed(self.rows) if is_downward else self.rows:
                self._sort(row, self._above if is_downward else self._below)
            for row in self.rows:
                self._swap(row)
            if (crossings := self._all_crossings()) < fewest:
                fewest, best = crossings, [list(row) for row in self.rows]
        self.rows = best

    def _sort(self, row: list[int], neighbours: list[list[int]]) -> None:
        def pull(place: int) -> float:
            others = neighbours[place] or [place]
            return sum(self._x[other] for other in others) / len(others)

        row.sort(key=pull)
        self._spread(row)

    def _swap(self, row: list[int]) -> None:
        for k in range(len(row) - 1):
            left, right = row[k], row[k + 1]
            if self._crossings(left, right) > self._crossings(right, left):
                row[k], row[k + 1] = right, left
                self._x[left], self._x[right] = self._x[right], self._x[left]

    def _crossings(self, left: int, right: int) -> int:
        """Count the crossings between the edges of two places, if they stand in this order."""
        x, sides = self._x, (self._below, self._above)
        return sum(x[a] > x[b] for side in sides for a in side[left] for b in side[right])

    def _all_crossings(self) -> int:
        count = 0
        for row in self.rows:
            edges = [(self._x[low], self._x[high]) for low in row for high in self._above[low]]
            start, end = np.array(edges).reshape(-1, 2).T
            count += int(((start[:, None] < start) & (end[:, None] > end)).sum())
        return count

    def breadth(self, widths: Array) -> float:
        """Return the breadth of the widest row, given a width for each place."""
        return float(np.bincount(self.level, widths).max(initial=0))

    def place(self, widths: Array, room: float) -> Array:
        """Return a centre for each place, so that none overlap and all lie from 0 to ``room``."""
        from scipy.optimize import isotonic_regression

        rows = [np.array(row) for row in self.rows if row]
        packed = [np.cumsum(widths[row]) - widths[row] / 2 for row in rows]
        slack = [max(room - widths[row].sum(), 0) for row in rows]
        x = np.empty(len(widths))
        for row, least, spare in zip(rows, packed, slack, strict=True):
            x[row] = least + spare / 2

        pulling = [self._below[k] + self._above[k] or [k] for k in range(len(x))]
        counts = np.array(list(map(len, pulling)))
        weights = counts * np.where(np.arange(len(x)) < self.nodes, 1, STRAIGHTNESS)
        turns = list(zip(rows, packed, slack, strict=True))
        for sweep in range(PLACING_SWEEPS):
            for row, least, spare in reversed(turns) if sweep % 2 else turns:
                positions = x[np.concatenate([pulling[place] for place in row])]
                starts = np.cumsum(counts[row]) - counts[row]
                wanted = np.add.reduceat(positions, starts) / counts[row]
                # Places keep their distances exactly when their shifts from the packed row rise.
                shift = isotonic_regression(wanted - least, weights=weights[row]).x
                x[row] = least + np.clip(shift, 0, spare)
        return x


def _busier_ends(dag: Dag, level: Array) -> Array:
    """Return the end of each edge at which more edges that pass a layer meet."""
    passes = level[dag.head] - level[dag.tail] > 1
    leaving = np.bincount(dag.tail[passes], minlength=dag.size)
    arriving = np.bincount(dag.head[passes], minlength=dag.size)
    return np.where(leaving[dag.tail] > arriving[dag.head], dag.tail, dag.head)
