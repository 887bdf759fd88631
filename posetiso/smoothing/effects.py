"""Random effects: a value for each of thousands of names, drawn toward zero where rows are few.

Categories are independent under the prior. In a DAG it ties each element to its neighbours (a
Gaussian Markov random field), and the effects end as their isotonic regression. The prior's
variance is learnt by empirical Bayes.
"""

import numpy as np

from .._support.arrays import Array
from ..order.algorithms.dag import Dag
from .exact import isotonic_on_dag

#: The prior variance to start from, in units of the labels' variance.
VARIANCE = 0.005
#: It is learnt as if this many effects had already shown it.
CONVICTION = 0.3
#: Updates of the variance in one refit.
UPDATES = 3
#: In a DAG, the pull of each effect toward zero, where that toward a neighbour is one.
LEASH = 0.05
#: Conjugate gradients stop at this relative residual, or after this many steps.
TOLERANCE, MOST_STEPS = 1e-8, 60


class Effects:
    def __init__(self, names: Array, size: int, dag: Dag | None, spread: float) -> None:
        """Take each entry's name among ``range(size)``. A DAG may order the first of them."""
        from scipy.sparse import coo_array, eye_array
        from scipy.sparse.csgraph import laplacian

        self._names, self.dag = names, dag
        self.values = np.zeros(size)
        self._variance = self._stated_variance = VARIANCE * spread**2
        #: The prior's precision, for unit variance.
        self._structure = eye_array(size, format="csr")
        if dag is not None:
            edges = coo_array((np.ones(len(dag.tail)), (dag.tail, dag.head)), (size, size))
            self._structure = (laplacian(edges + edges.T) + LEASH * self._structure).tocsr()
        self._probe = np.random.default_rng(0).choice([-1.0, 1.0], size)

    def refit(self, gradient: Array, metric: Array, noise: float, is_last: bool) -> Array:
        """Take a Newton step, and return by how much it changes each entry's score."""
        before = self.values
        weight = np.bincount(self._names, metric, len(before))
        moments = np.bincount(self._names, gradient, len(before)) + weight * before
        probe = self._probe * np.sqrt(weight)
        for _ in range(UPDATES):
            stiffness = noise / self._variance
            self.values = self._solve(weight, stiffness, moments)
            # The degrees of freedom are a trace, which one random probe estimates (Hutchinson).
            freedom = probe @ self._solve(weight, stiffness, probe)
            size = self.values @ (self._structure @ self.values)
            self._variance = (size + CONVICTION * self._stated_variance) / (freedom + CONVICTION)
        if is_last and self.dag is not None:
            ordered = slice(self.dag.size)
            firmness = weight + stiffness * self._structure.diagonal()
            self.values[ordered] = isotonic_on_dag(
                self.dag, self.values[ordered], firmness[ordered]
            )
        return (self.values - before)[self._names]

    def _solve(self, weight: Array, stiffness: float, moments: Array) -> Array:
        from scipy.sparse import diags_array
        from scipy.sparse.linalg import cg

        diagonal = weight + stiffness * self._structure.diagonal()
        if self.dag is None:
            return moments / diagonal
        matrix = diags_array(weight) + stiffness * self._structure
        jacobi = diags_array(1 / diagonal)
        return cg(matrix, moments, rtol=TOLERANCE, maxiter=MOST_STEPS, M=jacobi)[0]
