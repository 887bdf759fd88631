"""Constraints on a fit over a total order, on top of monotonicity and the range."""

from dataclasses import dataclass, field
from typing import Any

from ._support import checks

__all__ = ["Concave", "Convex", "Lipschitz", "PiecewiseConstant", "PiecewiseLinear", "Shape"]


@dataclass(frozen=True, repr=False)
class Shape:
    """The type of all shapes. Use one of its subclasses.

    Parameters
    ----------
    resolution : int, optional
        Into how many steps the range is cut, wherever a search runs over a grid of values.

    Examples
    --------
    >>> isinstance(Convex(), Shape)
    True
    """

    resolution: int | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self.resolution is not None:
            object.__setattr__(self, "resolution", checks.whole(self.resolution, "resolution"))

    def __repr__(self) -> str:
        parts = [repr(value) for name, value in vars(self).items() if name != "resolution"]
        parts += [f"resolution={self.resolution}"] if self.resolution else []
        return f"{type(self).__name__}({', '.join(parts)})"


@dataclass(frozen=True, repr=False)
class _Pieces(Shape):
    k: int

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "k", checks.whole(self.k, "k"))


class PiecewiseConstant(_Pieces):
    """At most ``k`` distinct values, as in a tariff.

    Parameters
    ----------
    k : int
        The most steps.
    resolution : int, optional
        Into how many steps the range is cut, wherever a search runs over a grid of values.

    Examples
    --------
    >>> from posetiso import TotalOrder, isotonic_regression
    >>> fit = isotonic_regression(TotalOrder(4), y=[1, 2, 8, 9], shape=PiecewiseConstant(2))
    >>> fit.values.round(2).tolist()
    [1.5, 1.5, 8.5, 8.5]
    """


class PiecewiseLinear(_Pieces):
    """At most ``k`` straight pieces, which meet at elements.

    The fit comes from a search, and is not certified to be the optimum.

    Parameters
    ----------
    k : int
        The most pieces.
    resolution : int, optional
        Into how many steps the range is cut, wherever a search runs over a grid of values.

    Examples
    --------
    >>> from posetiso import TotalOrder, isotonic_regression
    >>> fit = isotonic_regression(TotalOrder(3), y=[0, 3, 3], shape=PiecewiseLinear(1))
    >>> fit.values.round(2).tolist()
    [0.5, 2.0, 3.5]
    """


@dataclass(frozen=True, repr=False)
class Lipschitz(Shape):
    """A slope of at most ``c``.

    Parameters
    ----------
    c : float
        The largest rise for each step of the order, or in an estimator for each unit of ``X``.
    resolution : int, optional
        Into how many steps the range is cut, wherever a search runs over a grid of values.

    Examples
    --------
    >>> from posetiso import TotalOrder, isotonic_regression
    >>> fit = isotonic_regression(TotalOrder(2), y=[0, 10], shape=Lipschitz(2))
    >>> fit.values.round(2).tolist()
    [4.0, 6.0]
    """

    c: float

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "c", checks.positive(self.c, "c"))


class Convex(Shape):
    """Each step rises at least as much as the one before.

    Parameters
    ----------
    resolution : int, optional
        Into how many steps the range is cut, wherever a search runs over a grid of values.

    Examples
    --------
    >>> from posetiso import TotalOrder, isotonic_regression
    >>> fit = isotonic_regression(TotalOrder(3), y=[0, 3, 3], shape=Convex())
    >>> fit.values.round(2).tolist()
    [0.5, 2.0, 3.5]
    """


class Concave(Shape):
    """Each step rises at most as much as the one before.

    Parameters
    ----------
    resolution : int, optional
        Into how many steps the range is cut, wherever a search runs over a grid of values.

    Examples
    --------
    >>> from posetiso import TotalOrder, isotonic_regression
    >>> fit = isotonic_regression(TotalOrder(3), y=[0, 0, 3], shape=Concave())
    >>> fit.values.round(2).tolist()
    [-0.5, 1.0, 2.5]
    """


def parse(shape: Any) -> Shape | None:
    kinds = (PiecewiseConstant, PiecewiseLinear, Lipschitz, Convex, Concave)
    if shape is not None and type(shape) not in kinds:
        raise TypeError(
            f"shape must be an instance from posetiso.shapes, such as Convex(), not {shape!r}"
        )
    return shape
