"""Which antichains a picture marks: those at some levels, or those that a bisection chose."""

from decimal import ROUND_CEILING, Context
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._support import checks
from ..._support.arrays import Array
from ...containers import finite
from .._subjects import Subject
from .slices import Slice

#: Stage k has up to 2**k antichains, and later ones only fill the picture.
MAX_STAGES = 8
#: A level that we choose has at least this many significant digits. Seventeen spell any float.
FEWEST_DIGITS, ALL_DIGITS = 3, 17


class Cut(NamedTuple):
    """Levels, and antichains, to draw in one style."""

    label: str
    levels: list[float]
    #: The codes of the elements to mark, unless they are simply the fit's antichains at the levels.
    chosen: Array | None = None
    #: Whether these are the levels of one stage of a bisection.
    is_stage: bool = False

    def codes(self, subject: Subject) -> Array:
        if self.chosen is not None:
            return self.chosen
        return np.concatenate([subject.antichain(level) for level in self.levels])

    def side(self, values: Array) -> Array:
        """Count the levels that lie below each value."""
        return np.searchsorted(sorted(self.levels), values)


def number_text(level: float) -> str:
    """Write a level so that it reads back as the same number."""
    return repr(float(level)).removesuffix(".0")


def level_cuts(levels: ArrayLike) -> list[Cut]:
    listed = finite(np.atleast_1d(levels), "levels").tolist()
    return [Cut(f"level {number_text(level)}", [level]) for level in listed]


def short_level(value: float, following: float, fewest_digits: int = FEWEST_DIGITS) -> float:
    """Return a short decimal from ``value`` up to, but short of, the next fitted value.

    It has the same antichain as ``value``, and the user can type what the picture says.
    """
    for digits in range(fewest_digits, ALL_DIGITS):
        nearest = float(f"{value:.{digits}g}")
        above = float(Context(digits, ROUND_CEILING).create_decimal(value))
        for level in (nearest, above):
            if value <= level < following:
                return level
    return value


def round_levels(values: Array, most: int) -> list[float]:
    """Return up to ``most`` round levels, with about equally many distinct values between them."""
    distinct = np.unique(values)
    ranks = np.linspace(0, len(distinct) - 1, min(most, len(distinct))).round().astype(np.int64)
    starts = distinct[ranks].tolist()
    usual_gap = (starts[-1] - starts[0]) / len(starts)
    ends = [*starts[1:], starts[-1] + usual_gap if usual_gap else np.inf]
    return list(map(round_level, starts, ends))


def round_level(start: float, end: float) -> float:
    """Return ``start`` if it is short already, and else a number of few digits before ``end``."""
    if float(f"{start:.{FEWEST_DIGITS}g}") == start:
        return start
    return 0.0 if start < 0 < end else short_level(start, end, fewest_digits=1)


def default_levels(view: Slice, values: Array) -> list[float]:
    """Return the quartiles of the distinct values but the last, which parts nothing.

    With a band, the undecided elements of several levels would overlap, so take the mid-range.
    """
    values = np.unique(values)
    if view.subject.confidence is not None:
        return [short_level(float(values[0] / 2 + values[-1] / 2), float(values[-1]))]
    last_rank = max(len(values) - 2, 0)
    ranks = np.unique(np.array([1, 2, 3]) * last_rank // 4)
    ends = np.append(values, np.inf)
    if view.is_whole:
        return list(map(short_level, values[ranks].tolist(), ends[ranks + 1].tolist()))
    # A slice's values are only a sample, so rounder levels near its quartiles serve as well.
    leeway = 1 + last_rank // 8
    return list(map(round_level, values[ranks].tolist(), ends[ranks + leeway].tolist()))


def stage_cuts(view: Slice, stages: int) -> list[Cut]:
    """Return a cut for each stage. A fit without stages is cut at the same levels."""
    subject = view.subject
    fit = subject.fitted()
    stages = min(checks.whole(stages, "stages"), fit.stages or stages)
    checks.within_limit(stages, MAX_STAGES, "the number of stages drawn", "draw fewer")
    if fit.stages:
        cuts = []
        for stage in range(stages):
            levels, chosen = subject.splits(stage)
            # A slice seldom passes through what was chosen, so it shows its own antichains.
            cuts.append(Cut(f"stage {stage}", levels, None if view.held else chosen, True))
        return [cut for cut in cuts if cut.levels]

    values = subject.function.values
    low, high = fit.bounds if fit.epsilon and fit.bounds else (values.min(), values.max())
    cuts = []
    for stage in range(stages):
        shares = (np.arange(2**stage) + 0.5) / 2**stage
        label = f"odd k/{2 ** (stage + 1)} of the range" if stage else "mid-range"
        cuts.append(Cut(label, (low + (high - low) * shares).tolist()))
    return cuts


def verdicts(limits: tuple[Array, Array], level: float) -> Array:
    """Return -1 where a band is surely at or below the level, 1 where surely above, and else 0.

    Limits that cross may claim both, and then decide nothing.
    """
    lower, upper = limits
    return (lower > level).astype(np.int64) - (upper <= level)


#: The verdicts, in words.
VERDICTS = {-1: "surely below", 0: "undecided", 1: "surely above"}
