"""Many exact fits on one poset: scores made to agree with a hierarchy."""

from functools import partial
from typing import Any, TypeVar, overload

import networkx as nx
import numpy as np

from . import losses
from ._support import checks
from ._support.aliases import Foreign, Numbers, OpenRange, Values
from ._support.arrays import Array
from ._support.progress import progress_bar
from .containers import is_lazy, warn_if_misaligned
from .data.partitions import empty_like
from .data.vectors import read_vectors, read_weights
from .losses import LossLike
from .order import domain_of
from .solvers.batch import Task, project

__all__ = ["isotonic_projection"]

Table = TypeVar("Table", bound=Numbers)


@overload
def isotonic_projection(
    poset: nx.DiGraph,
    Y: Array | list[Any] | tuple[Any, ...],
    *,
    loss: LossLike = ...,
    bounds: OpenRange | None = ...,
    sample_weight: Values | None = ...,
    progress: bool = ...,
) -> Array: ...


@overload
def isotonic_projection(
    poset: nx.DiGraph,
    Y: Table,
    *,
    loss: LossLike = ...,
    bounds: OpenRange | None = ...,
    sample_weight: Values | None = ...,
    progress: bool = ...,
) -> Table: ...


def isotonic_projection(
    poset: nx.DiGraph,
    Y: Foreign,
    *,
    loss: LossLike = "squared",
    bounds: OpenRange | None = None,
    sample_weight: Values | None = None,
    progress: bool = False,
) -> Any:
    """Replace each row of a table by the nearest monotone vector.

    Each row gets the fit of :func:`isotonic_regression`, whatever the other rows are. They are
    shared among all cores, and little memory is needed beyond the result.

    Parameters
    ----------
    poset : Poset or nx.DiGraph
        An edge ``u -> v`` keeps the value of ``u`` at most that of ``v``. So for the scores of a
        taxonomy, edges run from child to parent.
    Y : array-like or frame
        A row for each vector, or a single vector. An array has a column for each element, in node
        order. A frame's columns are matched to elements by name, and may be only some of them.
    loss : "squared", "absolute" or an instance from :mod:`posetiso.losses`
        What "nearest" means.
    bounds : (low, high), optional
        The range of the result; ``None`` leaves a side open.
    sample_weight : array-like, frame, mapping or str, optional
        One weight for each column of ``Y``, or one for each value. A Series, a frame, a mapping
        and the name of a node attribute go by name.
    progress : bool
        Show a progress bar.

    Returns
    -------
    array or frame
        Floats, in the container and shape of ``Y`` and with its index and header.

    Examples
    --------
    >>> from posetiso import Poset
    >>> taxonomy = Poset([("cat", "animal"), ("dog", "animal")])
    >>> list(taxonomy)
    ['cat', 'animal', 'dog']
    >>> isotonic_projection(taxonomy, [[0.9, 0.7, 0.1], [0.2, 0.6, 0.3]])
    array([[0.8, 0.8, 0.1],
           [0.2, 0.6, 0.3]])
    """
    domain, parsed, limits = domain_of(poset), losses.parse(loss), checks.open_bounds(bounds)
    if is_lazy(Y) and hasattr(Y, "columns"):  # a Dask frame stays lazy
        options: dict[str, Any] = {"loss": loss, "bounds": bounds, "sample_weight": sample_weight}
        _check_one_row(sample_weight, len(Y.columns))
        task = partial(isotonic_projection, poset, **options)
        # Left to find the result's types, Dask would make up rows, with blanks in nullable columns.
        return Y.map_partitions(task, meta=task(empty_like(Y)))
    if not domain.size:
        raise ValueError("there is nothing to fit: the poset has no elements")

    if getattr(sample_weight, "ndim", 0) == 2:
        warn_if_misaligned(Y=Y, sample_weight=sample_weight)
    vectors = read_vectors(domain, Y, "Y")
    weights = read_weights(poset, domain, vectors, sample_weight)
    with progress_bar(progress, "projection"):
        if len(vectors.table):
            project(Task(domain, vectors.codes, parsed, limits), vectors.table, weights)
    return vectors.restore(vectors.table)


def _check_one_row(weights: Foreign, columns: int) -> None:
    """Refuse a weight for each value of a Dask frame, whose partitions would all get them all."""
    shape = weights.shape if hasattr(weights, "shape") else np.shape(weights)
    if len(shape) == 2 and (is_lazy(weights) or (shape[0] > 1 and shape[1] >= columns)):
        raise ValueError(
            "with a Dask frame, sample_weight must have one weight for each column; to weigh each"
            " value, pass both frames to a function of your own with Y.map_partitions"
        )
