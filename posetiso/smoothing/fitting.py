"""From entries to a smoothed model: fit the members, and choose or fix their shares."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from .._support import checks
from .._support.arrays import Array
from .._support.checks import Bounds
from .._support.progress import advance
from ..losses import Distance
from ..order.algorithms.cloud import Cloud
from ..order.factors import Chain, Factor
from . import guides
from .corners import Cornering, Search
from .curves import Ramps
from .exact import exact_values
from .folds import folds
from .guides import Guide
from .model import Anchors, Model, Scale, fillings, guess_at
from .sample import Sample, quantile
from .stacking import best_shares

Smoothing: TypeAlias = Literal["auto"] | float

#: The prior variance of a curve's bends, for a guide that is nearly straight and for a supple one.
STIFF, SUPPLE = 0.02, 0.6
#: Many small corners, found freely, suit noisy tables: their errors average out.
GENTLE = Cornering(
    bend_variance=0.3, corner_variance=0.003, softenings=(0.0, 0.12, 0.5), toll=0.0, rounds=8
)
#: A few large corners, each with good cause, suit clean steps and strong interactions.
BOLD = Cornering(
    bend_variance=0.6, corner_variance=0.05, softenings=(0.0, 0.3), toll=4.0, rounds=10
)
#: Each round of corners takes this many points to pay for it.
POINTS_PER_ROUND = 8
#: Late rounds cost the most and gain the least, so a sample larger than this stops sooner.
LARGE, LARGE_ROUNDS = 8_000, 5
#: Guides and folds see at most this many entries. It bounds their memory, at about 250 MB.
MOST_ENTRIES = 50_000
FOLDS = 5
#: This many held-out entries settle the shares, so a large table runs only its first folds.
ENOUGH_HELD_OUT = 4_000
#: With fewer entries than this, folds say nothing.
FEWEST_ENTRIES = 4
#: Each exact fit is to labels that keep this share of their distance from the guides' mix.
TRUSTS = (1.0, 0.4)
#: With one column, a line in the ranks has this share. It breaks every tie, at no cost in error.
TILT = 1e-3
#: A robust loss reads a label this many typical distances from the median as no further than that,
#: so that one wild label leaves the others their digits.
WILD = 1e9


class Shares(NamedTuple):
    """The shares of the guides add up to one, and so do the others."""

    #: Of each guide within their mix, in the order of ``_guides``.
    guides: Array
    #: Of that mix as it stands.
    guess: float
    #: A row for each of ``TRUSTS``: the shares of that exact fit's two ``fillings``.
    exact: Array


#: What cross-validation starts from, and what stands where the rows are too few for it.
PRIOR = Shares(
    guides=np.array([0.15, 0.1, 0.1, 0.15, 0.3, 0.2]),
    guess=0.7,
    exact=np.array([[0.1, 0.0], [0.2, 0.0]]),
)


class Smoothed(NamedTuple):
    #: The prediction at each distinct point.
    values: Array
    #: What predicts elsewhere. ``None`` if the values say it all: with one column, where straight
    #: lines join them, and if they are constant.
    model: Model | None


def parse_smoothing(smoothing: object) -> Smoothing:
    """Check the option. ``None`` is zero."""
    if smoothing is None:
        return 0.0
    allowed = "smoothing must be None, 'auto' or a number from 0 to 1"
    if isinstance(smoothing, str):
        if smoothing != "auto":
            raise ValueError(f"{allowed}, not {smoothing!r}")
        return "auto"
    if isinstance(smoothing, (bool, np.bool_)) or not isinstance(smoothing, checks.REAL):
        raise TypeError(f"{allowed}, not {smoothing!r}")
    if not 0 <= (amount := checks.real(smoothing, "smoothing")) <= 1:
        raise ValueError(f"{allowed}, not {smoothing!r}")
    return amount


def fit_smoothed(
    points: Array,
    y: Array,
    weight: Array | None,
    factors: Sequence[Factor],
    loss: Distance,
    bounds: Bounds,
    smoothing: Smoothing,
) -> Smoothed:
    """Fit entries that are not pooled, and whose points are in lexicographic order."""
    if not all(isinstance(factor, Chain) and not factor.has_blank for factor in factors):
        raise NotImplementedError("smoothing takes only columns that rise or fall, with no blanks")
    raw = Sample(points, y, np.ones(len(y)) if weight is None else weight, loss)
    scale = _scale(raw, bounds)
    if scale.limits[0] == scale.limits[1]:
        return Smoothed(np.full(len(raw.starts), scale.limits[0]), None)
    rows = Sample(raw.points, scale.to_unit(raw.y), raw.weight, loss.rescaled(scale.factor))
    shares = _cross_validated(rows, scale) if smoothing == "auto" else _fixed(smoothing)

    sample = rows.reweighted(rows.weight)
    cloud = Cloud(sample.points[sample.starts])
    mix = _mix(_guides(sample.thinned(MOST_ENTRIES)), shares.guides)
    guess = guess_at(mix, scale, cloud.points)
    anchors = []
    for trust, (held_share, midpoint_share) in zip(TRUSTS, shares.exact.tolist(), strict=True):
        if held_share or midpoint_share:
            values = _anchor(sample, scale, guess, trust)
            anchors.append(Anchors(values, held_share, midpoint_share))
    model = Model(cloud, scale, mix, shares.guess, tuple(anchors))
    predictions = model.at_own_points(guess)
    if cloud.points.shape[1] > 1:
        return Smoothed(predictions, model)

    line = _line(sample, exact=_anchor(sample, scale, guess, trust=1.0))
    tilt = TILT if smoothing == "auto" else TILT * smoothing
    tilted = (1 - tilt) * scale.to_unit(predictions) + tilt * line
    return Smoothed(scale.from_unit(tilted), None)


def _scale(raw: Sample, bounds: Bounds) -> Scale:
    low, high = float(raw.y.min()), float(raw.y.max())
    if not raw.loss.pools:
        median = quantile(raw.y, raw.weight, 0.5)
        halves = np.abs(raw.y / 2 - median / 2)
        if (off := halves > 0).any():
            reach = 2 * WILD * quantile(halves[off], raw.weight[off], 0.5)
            low, high = max(low, median - reach), min(high, median + reach)
    least, most = np.clip([low, high], *bounds).tolist()
    return Scale((low, high), (least, most))


def _guides(sample: Sample) -> list[Guide]:
    """Fit the guides. The first is logistic, so no mix predicts quite the least or most label."""
    ramps, search = Ramps(sample), Search(sample)
    logistic = guides.logistic(sample, ramps, SUPPLE)
    members = [
        logistic,
        guides.linked(sample, logistic),
        guides.logistic(sample, ramps, STIFF),
        guides.additive(sample, ramps, STIFF),
    ]
    most_rounds = LARGE_ROUNDS if len(sample) > LARGE else len(sample.starts) // POINTS_PER_ROUND
    for recipe in (GENTLE, BOLD):
        rounds = min(recipe.rounds, most_rounds)
        members.append(guides.with_corners(sample, ramps, search, recipe._replace(rounds=rounds)))
    advance("guides fitted")
    return members


def _mix(members: list[Guide], shares: Array) -> tuple[tuple[Guide, float], ...]:
    pairs = zip(members, shares.tolist(), strict=True)
    return tuple((guide, share) for guide, share in pairs if share > 0)


def _anchor(sample: Sample, scale: Scale, guess: Array, trust: float) -> Array:
    """Fit exactly, to labels moved toward a guess that is given at each distinct point."""
    labels = trust * sample.y + (1 - trust) * guess[sample.point_numbers]
    return scale.clip(exact_values(sample, sample.points, labels)[1])


def _fixed(smoothing: float) -> Shares:
    """Give the guides this share, and let them fill the same share of the exact fit's gaps."""
    rough = 1 - smoothing
    exact = np.zeros_like(PRIOR.exact)
    exact[0] = rough * smoothing, rough * rough
    return Shares(PRIOR.guides, smoothing, exact)


def _cross_validated(rows: Sample, scale: Scale) -> Shares:
    """Choose the guides' shares first, since the exact fits build on their mix."""
    pairs = []
    for training, held in folds(rows, FOLDS) if len(rows) >= FEWEST_ENTRIES else ():
        pairs.append((training.thinned(MOST_ENTRIES), held.thinned(MOST_ENTRIES)))
        if sum(len(held) for _, held in pairs) >= ENOUGH_HELD_OUT:
            break
    if not pairs:
        return PRIOR
    held_out = Sample.joined([held for _, held in pairs])

    fitted = [_guides(training) for training, _ in pairs]
    by_guide = [
        np.array([scale.clip(guide.at(held.points)) for guide in members])
        for members, (_, held) in zip(fitted, pairs, strict=True)
    ]
    guide_shares = best_shares(held_out, np.hstack(by_guide), PRIOR.guides)

    by_member = []
    for members, predictions, (training, held) in zip(fitted, by_guide, pairs, strict=True):
        cloud = Cloud(training.points[training.starts])
        training_guess = guess_at(_mix(members, guide_shares), scale, cloud.points)
        held_guess = guide_shares @ predictions
        candidates = [held_guess]
        for trust in TRUSTS:
            values = _anchor(training, scale, training_guess, trust)
            candidates += fillings(cloud, values, held.points, held_guess)
        by_member.append(np.array(candidates))
    shares = best_shares(held_out, np.hstack(by_member), np.append(PRIOR.guess, PRIOR.exact))
    return Shares(guide_shares, float(shares[0]), shares[1:].reshape(PRIOR.exact.shape))


def _line(sample: Sample, exact: Array) -> Array:
    """Return a line in the ranks with about the exact fit's mean, as steep as its range allows."""
    low, high = exact[0], exact[-1]
    margin = TILT * (high - low)  # room to rise, even if nearly all the weight is at one end
    centre = np.clip(sample.mean(exact[sample.point_numbers]), low + margin, high - margin)
    reach = min(centre - low, high - centre)
    return np.linspace(centre - reach, centre + reach, len(exact))
