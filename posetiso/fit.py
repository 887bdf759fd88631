"""What a regression returns."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from ._support import checks
from ._support.aliases import Element, FilePath, Neighbours, Rows
from ._support.arrays import Array
from ._support.checks import Bounds
from .losses import Custom, Loss
from .order import Poset, poset_of
from .order.domains.base import Domain
from .order.functions import Function
from .shapes import Shape
from .storage import files
from .storage.fits import decode_band, decode_fit, encode_band, encode_fit
from .storage.options import not_saved
from .views.blocks import blocks
from .views.frame import to_frame
from .views.html import fit_html
from .views.naming import Naming

if TYPE_CHECKING:
    import pandas as pd

#: The fields that a fit's repr names, where they are set.
_SHOWN = (
    "method",
    "epsilon",
    "unit",
    "neighbours",
    "max_rows_per_id",
    "loss",
    "bounds",
    "shape",
    "stages",
    "band",
)


class Split(NamedTuple):
    """One choice that a private bisection method made.

    The elements known to lie between ``low`` and ``high`` were parted. Those at or below
    ``antichain`` went to the lower half of that range, and the others to the upper half.

    Attributes
    ----------
    stage : int
        How often the range had been halved before, from 0.
    low, high : float
        The range that was halved.
    antichain : frozenset
        The maximal elements of those that went to the lower half.

    Examples
    --------
    >>> from posetiso import TotalOrder, private_isotonic_regression
    >>> x, y = [0, 1] * 500, [0, 1] * 500
    >>> options = {"epsilon": 1, "bounds": (0, 1), "method": "antichain", "stages": 1}
    >>> private_isotonic_regression(TotalOrder(2), x, y, **options).splits
    (Split(stage=0, low=0.0, high=1.0, antichain=frozenset({0})),)
    """

    stage: int
    low: float
    high: float
    antichain: frozenset[Element]

    @property
    def midpoint(self) -> float:
        """The value at which the range was halved."""
        return self.low / 2 + self.high / 2


def scaled(share: Array | float, bounds: Bounds) -> Array:
    """Map [0, 1] to the bounds."""
    return np.minimum(bounds[0] + (bounds[1] - bounds[0]) * share, bounds[1])


@dataclass(frozen=True, repr=False, eq=False)
class Band:
    """A simultaneous confidence band: two monotone fits that hold the true mean everywhere.

    They do so with probability ``confidence`` or more, provided that the true mean is monotone.
    Pass ``confidence`` to a regression to get one.

    Attributes
    ----------
    lower, upper : Fit
        The two limits.
    confidence : float
        The probability that was asked for.

    Examples
    --------
    >>> from posetiso import TotalOrder, isotonic_regression
    >>> x, y = [0, 1] * 500, [1, 0] * 500
    >>> band = isotonic_regression(TotalOrder(2), x, y, bounds=(0, 1), confidence=0.95).band
    >>> band.rejects_monotonicity, band.crossings()
    (True, {0, 1})
    """

    lower: "Fit"
    upper: "Fit"
    confidence: float
    #: Codes of elements at which ``lower`` exceeds ``upper``.
    _crossed: Array

    @property
    def rejects_monotonicity(self) -> bool:
        """Whether the limits cross, which a monotone mean causes in ``1 - confidence`` at most."""
        return len(self._crossed) > 0

    def crossings(self) -> set[Element]:
        """Return the elements at which the lower limit exceeds the upper.

        Returns
        -------
        set
            On a poset too large to list, one element stands for each run in which they cross.
        """
        return set(self.lower._domain.decode(self._crossed))

    def _at(self, codes: Array) -> tuple[Array, Array]:
        """Return the lower and the upper limit at some elements."""
        domain = self.lower._domain
        return self.lower._function.at(domain, codes), self.upper._function.at(domain, codes)

    def __repr__(self) -> str:
        verdict = f"rejects_monotonicity={self.rejects_monotonicity}"
        return f"Band(confidence={self.confidence}, {verdict})"


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """A monotone function on a poset. It keeps no rows, and no node attributes.

    The regressions return one, exact or private, and :func:`posetiso.load` reads one back.

    Attributes
    ----------
    loss : instance from :mod:`posetiso.losses`
        The loss that was minimised.
    bounds : (float, float) or None
        The range that the fit was restricted to.
    shape : instance from :mod:`posetiso.shapes`, or None
        The further constraint, if there was one.
    method : str
        The private method that ran, or ``"exact"``, ``"smoothed"`` or ``"distribution"``.
    epsilon : float or None
        The privacy spent, or ``None`` if the fit is not private.
    stages : int or None
        The number of stages of a bisection method.
    unit : "row", "person" or None
        What a private fit protects: one row, or all the rows of one person.
    neighbours : "replace", "add_remove" or None
        How neighbouring data sets differ in that unit.
    max_rows_per_id : int or None
        The most that one person weighs, in rows.
    band : Band or None
        The confidence band, if one was asked for.

    Examples
    --------
    >>> from posetiso import TotalOrder, isotonic_regression
    >>> fit = isotonic_regression(TotalOrder(["a", "b", "c"]), y=[2, 0, 5])
    >>> fit["b"], fit.predict(["c", "a"]), fit.antichain(1.0)
    (1.0, array([5., 1.]), {'b'})
    """

    _domain: Domain
    _function: Function
    loss: Loss
    bounds: Bounds | None
    shape: Shape | None
    method: str = "exact"
    epsilon: float | None = None
    stages: int | None = None
    #: With a shape, splits are not implied by the values: rows of (stage, low, high, index).
    _cuts: tuple[tuple[int, float, float, int], ...] = field(default=(), kw_only=True)
    unit: Literal["row", "person"] | None = field(default=None, kw_only=True)
    neighbours: Neighbours | None = field(default=None, kw_only=True)
    max_rows_per_id: int | None = field(default=None, kw_only=True)
    band: Band | None = field(default=None, kw_only=True)

    def _with_band(
        self, lower: Function, upper: Function, confidence: float, crossed: Array
    ) -> "Fit":
        """Return this fit with a band, whose limits are released under the same terms."""
        plain = replace(self, shape=None, stages=None, _cuts=(), band=None)
        lower_fit = replace(plain, _function=lower)
        upper_fit = replace(plain, _function=upper)
        return replace(self, band=Band(lower_fit, upper_fit, confidence, crossed))

    @property
    def poset(self) -> Poset:
        """The order that was fitted, as a new poset."""
        return poset_of(self._domain)

    @property
    def values(self) -> Array:
        """A value for each element: in node order, or in the shape of a grid or product."""
        domain = self._domain
        values = domain.flip(self._function.everywhere(domain)).reshape(domain.shape).view()
        values.flags.writeable = False
        return values

    def predict(self, x: Rows) -> Array:
        """Return the fitted value at some elements.

        Parameters
        ----------
        x : array-like
            One element of the poset per row; an ``(n, d)`` table for a product or for points.

        Returns
        -------
        numpy.ndarray
            One float per row.
        """
        return self._function.at(self._domain, self._domain.codes(x))

    def __getitem__(self, element: Hashable) -> float:
        return float(self._function.at(self._domain, self._domain.members([element]))[0])

    __iter__ = None  # indexing by element must not make a fit look like a sequence

    def antichain(self, level: float) -> set[Element]:
        """Return the boundary of a sublevel set, ``{e: fit[e] <= level}``.

        Parameters
        ----------
        level : float
            Any number.

        Returns
        -------
        set
            The maximal elements of that lower set. It is empty if every value exceeds the level.
        """
        if math.isnan(level := checks.real(level, "level")):
            raise ValueError("level must be a number, not NaN")
        return set(self._domain.decode(self._function.antichain(self._domain, level)))

    def blocks(self) -> Poset:
        """Return the blocks: the connected components of the level sets, as a poset.

        Returns
        -------
        Poset
            Its elements are 0, 1, ... by rising value, with the node attributes ``value``, ``size``
            and ``members`` (a set, which is never listed whole if the poset is large).

        Examples
        --------
        >>> from posetiso import TotalOrder, isotonic_regression
        >>> fit = isotonic_regression(TotalOrder(["a", "b", "c"]), y=[2, 0, 5])
        >>> blocks = fit.blocks()
        >>> blocks.nodes[0]["value"], sorted(blocks.nodes[0]["members"]), list(blocks.edges)
        (1.0, ['a', 'b'], [(0, 1)])
        """
        return blocks(Naming(self._domain), self._function)

    def to_frame(self) -> "pd.DataFrame":
        """Return the fit as a table, with a row for each element in node order.

        Returns
        -------
        pandas.DataFrame
            Its columns are ``element`` (or one for each axis), ``value``, ``block`` as in
            :meth:`blocks`, and with a band ``lower`` and ``upper``.

        Examples
        --------
        >>> from posetiso import TotalOrder, isotonic_regression
        >>> fit = isotonic_regression(TotalOrder(["a", "b", "c"]), y=[2, 0, 5])
        >>> fit.to_frame()
          element  value  block
        0       a    1.0      0
        1       b    1.0      0
        2       c    5.0      1
        """
        limits = None if self.band is None else self.band._at
        return to_frame(Naming(self._domain), self._function, limits)

    @property
    def _limits(self) -> tuple[Function, Function] | None:
        """The band's lower and upper functions."""
        if self.band is None:
            return None
        return self.band.lower._function, self.band.upper._function

    @cached_property
    def splits(self) -> tuple[Split, ...]:
        """Every split of a bisection method, stage by stage. Empty for other methods."""
        return tuple(split for stage in range(self.stages or 0) for split in self._splits(stage))

    def _splits(self, stage: int) -> list[Split]:
        """Recover one stage's splits. A fitted value shows which half it took at every stage."""
        domain = self._domain
        if self.shape is not None:
            splits = []
            for at, low, high, top in self._cuts:
                if at == stage:
                    antichain = domain.elements(np.array([top])) if top >= 0 else []
                    splits.append(Split(stage, low, high, frozenset(antichain)))
            return splits
        assert self.bounds is not None
        low, high = self.bounds
        function = self._function.tabulated(domain)
        share = (function.values.ravel() - low) / (high - low)
        # This stage cut the bounds into halves: part k has the halves 2k and 2k + 1.
        halves = 2 ** (stage + 1)
        half_of_cell = np.minimum((share * halves).astype(np.int64), halves - 1)
        parts = np.unique(half_of_cell // 2)

        # A part's antichain is the maximal elements of its lower half.
        tops, half_of_top = function.tops(domain, half_of_cell)
        by_half = np.argsort(half_of_top, kind="stable")
        in_lower_half = by_half[half_of_top[by_half] % 2 == 0]
        names = domain.decode(tops[in_lower_half])
        ends = np.searchsorted(half_of_top[in_lower_half], 2 * parts, side="right").tolist()
        antichains = [frozenset(names[begin:end]) for begin, end in pairwise([0, *ends])]

        lows = scaled(parts / 2**stage, self.bounds).tolist()
        highs = scaled((parts + 1) / 2**stage, self.bounds).tolist()
        return [Split(stage, *fields) for fields in zip(lows, highs, antichains, strict=True)]

    def __getstate__(self) -> dict[str, Any]:
        state = {key: value for key, value in vars(self).items() if key != "splits"}
        if isinstance(self.loss, Custom):  # its function may not pickle, or may hold data
            state["loss"] = replace(self.loss, f=not_saved)
        return state

    def __repr__(self) -> str:
        fields = {name: getattr(self, name) for name in _SHOWN}
        shown = [f"{name}={value!r}" for name, value in fields.items() if value is not None]
        return f"Fit({self._domain!r}, {', '.join(shown)})"

    def _repr_html_(self) -> str:
        facts = {name: getattr(self, name) for name in _SHOWN}
        return fit_html(Naming(self._domain), self._function, self._limits, facts)

    def save(self, path: FilePath) -> None:
        """Write the fit as JSON, atomically. :func:`posetiso.load` reads it.

        Parameters
        ----------
        path : str or path-like
            The file to create or replace.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> from posetiso import TotalOrder, isotonic_regression, load
        >>> fit = isotonic_regression(TotalOrder(["a", "b", "c"]), y=[2, 0, 5])
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     fit.save(path := pathlib.Path(folder, "fit.json"))
        ...     load(path)["c"]
        5.0
        """
        files.write(path, "fit", fit_to_json(self))


def fit_to_json(fit: Fit, with_function: bool = True) -> dict[str, Any]:
    item = encode_fit(fit.__getstate__())
    if with_function:
        item["function"] = fit._function.to_json()
    if (band := fit.band) is not None:
        limits = band.lower._function, band.upper._function
        item["band"] = encode_band(*limits, band.confidence, band._crossed)
    return item


def fit_from_json(
    item: dict[str, Any], domain: Domain | None = None, function: Function | None = None
) -> Fit:
    """Undo ``fit_to_json``. A caller that has the domain or the function may pass it."""
    fit = Fit(**decode_fit(item, domain, function))
    if "band" not in item:
        return fit
    return fit._with_band(*decode_band(item["band"], fit._domain, fit.bounds))
