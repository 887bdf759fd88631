"""Losses. Each is called as ``loss(prediction, y)``, in the units of ``y``.

A loss tells the solvers what it can do by the kind that it is: :class:`Smooth` has a slope and a
curvature, :class:`Kinked` has two prices, and :class:`Custom` has only its values. ``convex``,
``is_squared`` and ``pools`` say the rest. A new loss is a class of one of these kinds, listed in
``BUILT_IN``.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, Self, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from ._support import checks
from ._support.arrays import Array
from ._support.checks import Bounds
from .containers import finite

__all__ = ["Absolute", "Custom", "Huber", "Loss", "Quantile", "Squared"]

Floats: TypeAlias = float | Array

#: A rescaled threshold stays positive, and small enough to be added up over many rows.
_LEAST_DELTA, _MOST_DELTA = 5e-324, 1e300


class Loss(ABC):
    """The type of all losses. For one of your own use :class:`Custom`, not a subclass.

    A loss is called as ``loss(prediction, y)``, and returns the loss of each prediction.

    Attributes
    ----------
    convex : bool
        Whether the loss is convex in the prediction.

    Examples
    --------
    >>> loss = Squared()
    >>> loss.lipschitz_constant((0, 10))
    20.0
    >>> float(loss.sensitivity(4, 6, (0, 10)))
    20.0
    """

    #: Whether the rows of one element may be pooled into their weighted mean and total weight.
    pools = False
    #: Whether this is squared error, so that least squares applies and the best constant is a mean.
    is_squared = False
    #: Whether the loss is convex in the prediction, so that a fit can be found one cut at a time.
    convex: bool

    @abstractmethod
    def __call__(self, prediction: ArrayLike, y: ArrayLike) -> Array:
        """Return the loss of each prediction."""

    @abstractmethod
    def lipschitz_constant(self, bounds: Bounds) -> float:
        """Bound the slope of the loss in the prediction.

        Parameters
        ----------
        bounds : (low, high)
            The range of both predictions and labels.

        Returns
        -------
        float
            The most that the loss changes for each unit of the prediction.
        """

    def sensitivity(self, low: Floats, high: Floats, bounds: Bounds) -> Floats:
        """Bound how much one row's loss varies over a range of predictions.

        Parameters
        ----------
        low, high : float or ndarray
            The ends of that range.
        bounds : (low, high)
            The range of the labels.

        Returns
        -------
        float or ndarray
            A bound that holds for every label.
        """
        return self.lipschitz_constant(bounds) * (high - low)


class Distance(Loss):
    """A convex function of ``prediction - y`` that is least at zero."""

    convex = True

    @abstractmethod
    def slope(self, residual: Array) -> Array:
        """Return the derivative from the right."""

    def rescaled(self, factor: float) -> Self:
        """Return the loss that gives the same fit once ``y`` is multiplied by ``factor``."""
        return self

    def lipschitz_constant(self, bounds: Bounds) -> float:
        span = float(bounds[1] - bounds[0])
        return float(np.abs(self.slope(np.array([-span, span]))).max())

    def sensitivity(self, low: Floats, high: Floats, bounds: Bounds) -> Floats:
        # By convexity, the loss varies most for a label at one end of the bounds.
        rising = self(high, bounds[0]) - self(low, bounds[0])
        falling = self(low, bounds[1]) - self(high, bounds[1])
        return np.maximum(rising, falling)


class Smooth(Distance):
    """Symmetric, with a continuous slope that grows no faster than the residual."""

    @abstractmethod
    def curvature(self, residual: Array) -> Array:
        """Return the derivative of the slope."""

    def reweighted(self, weight: Array, residual: Array) -> Array:
        """Return the weights with which half the squared error has this loss's weighted slope."""
        ratio = np.array(self.curvature(residual), float)  # the limit, at a residual of zero
        np.divide(self.slope(residual), residual, out=ratio, where=residual != 0)
        return weight * ratio


@dataclass(frozen=True)
class Squared(Smooth):
    """``(prediction - y) ** 2``, which fits means.

    Examples
    --------
    >>> Squared()([0, 3], 1)
    array([1., 4.])
    """

    pools = True
    is_squared = True

    def __call__(self, prediction: ArrayLike, y: ArrayLike) -> Array:
        return np.square(np.subtract(prediction, y, dtype=float))

    def slope(self, residual: Array) -> Array:
        return 2 * residual

    def curvature(self, residual: Array) -> Array:
        return np.full(np.shape(residual), 2.0)


class Kinked(Distance):
    """Linear on each side of the label."""

    @property
    @abstractmethod
    def prices(self) -> tuple[float, float]:
        """The cost of predicting one unit too high, and one unit too low."""

    def __call__(self, prediction: ArrayLike, y: ArrayLike) -> Array:
        residual = np.subtract(prediction, y, dtype=float)
        return residual * self.slope(residual)

    def slope(self, residual: Array) -> Array:
        over, under = self.prices
        return np.where(residual >= 0, over, -under)


@dataclass(frozen=True)
class Absolute(Kinked):
    """``abs(prediction - y)``, which fits medians.

    Examples
    --------
    >>> Absolute()([0, 3], 1)
    array([1., 2.])
    """

    @property
    def prices(self) -> tuple[float, float]:
        return 1.0, 1.0


@dataclass(frozen=True)
class Quantile(Kinked):
    """The pinball loss, which fits the ``q``-quantile.

    Parameters
    ----------
    q : float
        The share of the labels that lie below the fit, strictly between 0 and 1.

    Examples
    --------
    >>> Quantile(0.75)([0, 2], 1)
    array([0.75, 0.25])
    """

    q: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "q", checks.real(self.q, "q"))
        if not 0 < self.q < 1:
            raise ValueError(f"q must lie strictly between 0 and 1, not {self.q}")

    @property
    def prices(self) -> tuple[float, float]:
        return 1 - self.q, self.q


@dataclass(frozen=True)
class Huber(Smooth):
    """Half the squared error up to ``delta``, and linear beyond it.

    Parameters
    ----------
    delta : float
        The error, in the units of ``y``, beyond which an outlier pulls no harder.

    Examples
    --------
    >>> Huber(1)([0.5, 3], 0)
    array([0.125, 2.5  ])
    """

    delta: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "delta", checks.positive(self.delta, "delta"))

    def __call__(self, prediction: ArrayLike, y: ArrayLike) -> Array:
        residual = np.subtract(prediction, y, dtype=float)
        slope = self.slope(residual)
        return slope * (residual - slope / 2)

    def slope(self, residual: Array) -> Array:
        return np.clip(residual, -self.delta, self.delta)

    def curvature(self, residual: Array) -> Array:
        return (np.abs(residual) < self.delta).astype(float)

    def reweighted(self, weight: Array, residual: Array) -> Array:
        return weight * self.delta / np.maximum(np.abs(residual), self.delta)

    def rescaled(self, factor: float) -> "Huber":
        return Huber(min(max(self.delta * factor, _LEAST_DELTA), _MOST_DELTA))


@dataclass(frozen=True)
class Custom(Loss):
    """Any loss ``f(prediction, y)`` that is Lipschitz in the prediction.

    Parameters
    ----------
    f : callable
        Takes two arrays of one shape, or, more slowly, two numbers.
    lipschitz : float
        A bound on the slope within the bounds. A private fit enforces it, so a wrong one costs
        accuracy and never privacy.
    convex : bool
        Whether ``f`` is convex in the prediction.
    grid : int or sequence of floats, optional
        The values that an exact fit may take, or how many to space evenly over the bounds (by
        default, over the range of ``y``). If omitted: 101, or 2**26 + 1 for a convex loss.

    Examples
    --------
    >>> capped = Custom(lambda prediction, y: min(abs(prediction - y), 1), lipschitz=1)
    >>> capped([0.5, 3], 0)
    array([0.5, 1. ])
    """

    f: Callable[[Any, Any], Any]
    lipschitz: float
    convex: bool = False
    _: KW_ONLY
    grid: int | Sequence[float] | Array | None = None

    def __post_init__(self) -> None:
        if not callable(self.f):
            raise TypeError(f"f must be a function of (prediction, y), not {self.f!r}")
        if not isinstance(self.convex, (bool, np.bool_)):
            raise TypeError(f"convex must be True or False, not {self.convex!r}")
        object.__setattr__(self, "lipschitz", checks.positive(self.lipschitz, "lipschitz"))
        if self.grid is None:
            return
        if np.ndim(self.grid):
            values = np.unique(finite(self.grid, "grid"))
            checks.whole(len(values), "the number of values in grid")
            object.__setattr__(self, "grid", tuple(values.tolist()))
        else:
            object.__setattr__(self, "grid", checks.whole(self.grid, "grid", 2))

    def __call__(self, prediction: ArrayLike, y: ArrayLike) -> Array:
        # Copies, since f may write to its arguments.
        prediction, y = (np.array(v, float) for v in np.broadcast_arrays(prediction, y))
        try:
            result = np.asarray(self.f(prediction.copy(), y.copy()), float)
            if result.shape == y.shape:
                return result
        except (TypeError, ValueError):
            pass  # a function of two numbers; a real fault is raised again below
        return np.vectorize(self.f, otypes=[float])(prediction, y)

    def lipschitz_constant(self, bounds: Bounds) -> float:
        return self.lipschitz

    def __repr__(self) -> str:
        name = getattr(self.f, "__name__", "f")
        return f"Custom({name}, lipschitz={self.lipschitz}, convex={self.convex})"


AnyLoss = Distance | Custom
#: What a ``loss=`` option takes: an instance, or the name of one that has no parameters.
LossLike: TypeAlias = Loss | Literal["squared", "absolute"]


#: The only types that a fit accepts. A private fit trusts their slopes and constants, which a
#: user's subclass could misstate.
BUILT_IN: list[type[AnyLoss]] = [Squared, Absolute, Quantile, Huber, Custom]
_NAMED: dict[str, AnyLoss] = {"squared": Squared(), "absolute": Absolute()}


def parse(loss: LossLike) -> AnyLoss:
    """Check a ``loss=`` option, and turn a name into its loss."""
    if isinstance(loss, str):
        return _NAMED[checks.choice(loss, "loss, unless it is from posetiso.losses,", _NAMED)]
    if type(loss) not in BUILT_IN:
        raise TypeError(
            f"loss must be 'squared', 'absolute' or an instance from posetiso.losses, not {loss!r};"
            " wrap a function in Custom(f, lipschitz, convex)"
        )
    return cast(AnyLoss, loss)
