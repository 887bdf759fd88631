"""Ridge regression in which some heights may not be negative, with room for more features."""

import numpy as np

from .._support.arrays import Array

#: Keeps the normal equations definite in floating point, whatever the prior.
JITTER = 1e-11
#: Heights at zero get this many chances to rise in one step. The next step starts where it ended.
ADMISSIONS = 2


class Ridge:
    """The features, their weighted products and their heights. Room is set aside for more."""

    def __init__(self, entries: int, room: int) -> None:
        self._features = np.empty((room, entries))
        self._gram = np.empty((room, room))
        self.metric = np.zeros(entries)
        self.heights = np.empty(0)
        self._is_bounded = np.empty(0, bool)

    @property
    def features(self) -> Array:
        """A row for each feature, and a column for each entry."""
        return self._features[: len(self.heights)]

    @property
    def gram(self) -> Array:
        return self._gram[: len(self.heights), : len(self.heights)]

    def weigh(self, metric: Array) -> None:
        """Give each entry a new weight in the products."""
        scaled = self.features * np.sqrt(metric)
        self.metric, self.gram[:] = metric, scaled @ scaled.T

    def add(self, features: Array, is_bounded: Array) -> None:
        first = len(self.heights)
        self.heights = np.append(self.heights, np.zeros(len(features)))
        self._is_bounded = np.append(self._is_bounded, is_bounded)
        self.features[first:] = features
        if self.metric.any():
            self.gram[first:] = (features * self.metric) @ self.features.T
            self.gram[:, first:] = self.gram[first:].T

    def newton_step(self, downhill: Array, penalty: Array) -> Array:
        """Return the heights that are best under a quadratic model of the objective.

        Its Hessian is ``gram + penalty``, and ``downhill`` is minus its gradient. The method is
        block principal pivoting (Judice and Pires, 1994), from the heights now in use.
        """
        from scipy.linalg import cho_factor, cho_solve

        hessian = self.gram + penalty
        hessian[np.diag_indices_from(hessian)] += JITTER * self.metric.sum()
        moments = downhill + hessian @ self.heights
        in_use = ~self._is_bounded | (self.heights > 0) | (downhill > 0)
        admissions = ADMISSIONS
        while True:
            used = np.flatnonzero(in_use)
            block = hessian[used].take(used, axis=1)
            factor = cho_factor(block.T, lower=True, overwrite_a=True, check_finite=False)
            heights = np.zeros(len(moments))
            heights[used] = cho_solve(factor, moments[used], check_finite=False)
            wrong = self._is_bounded & (heights < 0)
            if admissions > 0:
                wrong |= ~in_use & (moments > hessian @ heights)
            if not wrong.any():
                return heights
            in_use ^= wrong
            admissions -= 1
