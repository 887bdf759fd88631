"""``method="additive"``: a sum of one term for each column, under a rising link.

This is gradient boosting (Friedman, 2001) of a generalised additive model, on clipped residuals.
Released, in order:

1. Whether the labels all lie at their bounds, their mean, and a histogram of their residuals.
2. If there are too many columns to afford, a choice of some by the exponential mechanism.
3. Sums of residuals along each of those columns. That gives each its effect when taken alone.
4. Sums along the score, which adds those effects up. That gives the link, and one scale for all.
5. In each round, a choice of a column whose residuals stand out, and then their sums along it.
   Where two columns nearly repeat each other, a round may choose their difference instead.
6. After each run of rounds, the link again, and before it the histogram.
"""

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ..._support import progress
from ..._support.arrays import Array, run_starts
from ..._support.checks import within_limit
from ...data.counted import UNIT
from ...losses import Distance, Smooth
from ...order.additive import Additive
from ..additive.clipping import CLEAR, OCTAVES, ResidualLaw, Window, histogram_borders
from ..additive.link import Link, ScoreBins
from ..additive.posterior import correlated_change, plausible_weights
from ..additive.terms import term_for
from ..core import Partition, PrivateRows
from .plan import Job, Outcome, Plan, Supply, information, refuse_shape, share_of

#: Time grows with the square of the columns, and a term needs a share of epsilon to be of any use.
MAX_COLUMNS = 256

# Information is epsilon times rows, as if neighbours replaced a row.

#: A histogram gets this many times the root of the fit's information, within these limits.
LOOK, LEAST_LOOK, MOST_LOOK_SHARE = 2.4, 120, 0.07
#: The shares of the first sums along all columns, and of each fit of the link.
FIRST_SHARE, LINK_SHARE = 0.3, 0.07
#: The first sums along a column are of little use with less information than this.
LEAST_FIRST = 90
#: The information of each choice that picks the columns for them.
SCREENING = 90
#: There are this many rounds for each square root of the information, and at most so many.
ROUNDS, MOST_ROUNDS, MOST_PER_COLUMN = 0.1, 24, 3
#: A run of rounds, between two fits of the link, is about this long.
RUN = 12
#: The share of a round that its choice gets.
CHOICE_SHARE = 0.35
#: Pairs are formed from this many columns, and offered in this many rounds.
PAIRED, PAIR_ROUNDS = 8, 4
#: The usual size of a column's first effect, and of a later change, in spreads of the residuals.
FIRST_SIZE, LATER_SIZE = 0.25, 0.15
#: The share of the affordable columns that are picked, since picking costs too.
SCREENED = 0.5
#: The log-prior of a column that has had no release, and the odds of all pairs against all columns.
UNWEIGHED, PAIR_PRIOR = -1.0, 0.7
#: The usual size of a step along a pair, in spreads of the residuals.
PAIR_SIZE = 0.4
#: Clipping may lose this share of the residuals' covariance at this information for each column.
LOST, USUAL_INFORMATION = 0.4, 600
#: The most histograms that are spent on finding labels which fill little of their bounds.
MOST_LOOKS = 3
#: A saved term has at most this many heights, and fewer if they are far below the residuals.
MOST_HEIGHTS, HEIGHTS_PER_SPREAD = 256, 32


def can_boost(job: Job) -> bool:
    return job.domain.is_product and isinstance(job.loss, Distance) and job.shape is None


class Boosting(Plan):
    name = "additive"

    def __init__(self, job: Job, supply: Supply) -> None:
        super().__init__(job, supply)
        refuse_shape(job, self.name)
        if not job.domain.is_product:
            raise ValueError(
                "method='additive' needs a Grid or a Poset.product, with a term for each factor;"
                " use method='auto'"
            )
        if not can_boost(job):
            raise ValueError(
                "method='additive' needs squared, absolute, quantile or Huber loss; use"
                " method='auto'"
            )
        cure = "leave out the columns that matter least"
        within_limit(len(job.domain.shape), MAX_COLUMNS, "the number of columns", cure)

    def run(self, rows: PrivateRows) -> Outcome:
        booster = _Booster(rows)
        booster.find_labels()
        if booster.axes:
            booster.fit_columns_alone()
            booster.boost()
        else:
            booster.fit_constant()
        return Outcome(booster.function())


class _Booster:
    """The model so far, and the steps that improve it. All that it holds is public."""

    def __init__(self, rows: PrivateRows) -> None:
        domain = rows.domain
        assert isinstance(rows.loss.base, Distance)
        self.rows, self.loss = rows, rows.loss.base
        self.terms = list(map(term_for, domain.factors, domain.shape))
        self.residuals = rows.beside_model([term.starts for term in self.terms])
        self.epsilon = rows.remaining
        self.information = information(rows, self.epsilon)
        #: The axes that can have a term.
        self.axes = [axis for axis, length in enumerate(domain.shape) if length > 1]
        if self.information * FIRST_SHARE < LEAST_FIRST:
            self.axes = []
        self.link = Link.flat(0)
        self.law = ResidualLaw.of_events(0.5)
        self.window = Window(-1, 1, gain=1, spread=1)
        #: Whether the labels all seem to lie at their bounds. Their law is then known.
        self.has_events = False
        #: For each weighed axis, the standard deviation of its effect when taken alone.
        self.effects: dict[int, float] = {}

    # Epsilon

    def _share(self, share: float) -> Fraction:
        return share_of(self.epsilon, share)

    @property
    def _look(self) -> Fraction:
        wanted = max(LOOK * math.sqrt(self.information), LEAST_LOOK)
        return self._share(min(wanted / self.information, MOST_LOOK_SHARE))

    def _scale(self, epsilon: Fraction) -> float:
        """Return the scale of the noise in a count."""
        return 2 / float(self.rows.strength(epsilon))

    # The labels

    def find_labels(self) -> None:
        """Move the flat link to the labels, and learn how far they reach."""
        for_mean = self._look
        if isinstance(self.loss, Smooth):
            for_ends = self._look / 3
            _, between, _ = self.residuals.histogram(np.array([1 / UNIT, 1]), for_ends)
            self.has_events = between < min(CLEAR * self._scale(for_ends), 0.4 * self.rows.count)
            for_mean -= for_ends
        self._set_link(Link.flat(0.5))
        self._shift(Window(-0.5, 0.5, gain=1, spread=0.5), for_mean)
        if self.has_events:
            self.law = ResidualLaw.of_events(self.link.values[0])
            return
        reach = 1.0
        for looks_left in reversed(range(MOST_LOOKS)):
            self._look_at_residuals(reach)
            median = self.law.quantile(0.5)
            is_off_centre = abs(median) > 2 * self.law.typical
            is_unresolved = self.law.largest < reach * 2.0 ** (2 - OCTAVES)
            if not looks_left or not (is_off_centre or is_unresolved):
                return
            self._set_link(self.link.shifted(median))
            reach = min(2 * self.law.largest, 1)

    def _look_at_residuals(self, reach: float) -> None:
        borders = histogram_borders(reach)
        counts = self.residuals.histogram(borders[1:-1], self._look)
        self.law = ResidualLaw.of_histogram(borders, counts, self._scale(self._look))

    def _shift(self, window: Window, epsilon: Fraction) -> None:
        """Move all predictions by their mean clipped residual."""
        self._set_window(window)
        sums = self.residuals.signed_sums(Partition({}, np.empty(0)), epsilon)
        self._set_link(self.link.shifted(window.evidence(sums).total[0] / self.rows.count))

    def _kept(self, for_link: bool = False) -> float:
        """Return the share of the residuals' covariance that clipping should keep.

        Terms may be biased, since the link corrects them. Both shares tend to one.
        """
        if for_link:
            return 1 - min(LOST, 6 / math.sqrt(self.information))
        per_column = self.information / max(len(self.effects or self.axes), 1)
        return 1 - LOST * min(USUAL_INFORMATION / per_column, 1) ** 0.25

    def _aim(self, for_link: bool = False) -> Window:
        return self.law.window_for(self.loss, self._kept(for_link))

    def fit_constant(self) -> None:
        window = self._aim(for_link=True)
        if not self.loss.is_squared:
            self._set_link(self.link.shifted(self.law.best_shift(window)))
        self._shift(window, self.rows.remaining)

    # The first fit

    def fit_columns_alone(self) -> None:
        """Add up each column's own effect, and scale the sum.

        Columns that repeat each other thus share their effect, which averages their noise.
        """
        self._set_window(self.law.window_for_mean(self._kept()))
        epsilon = self._share(FIRST_SHARE)
        axes = self._screened(int(information(self.rows, epsilon) / LEAST_FIRST))
        for axis in axes:
            term = self.terms[axis]
            change = self._change(axis, epsilon / len(axes), FIRST_SIZE)
            mean, self.effects[axis] = term.moments(change)
            term.values = term.monotone(change - mean)
        # The rows have not yet met these terms, so their residuals are still those of a constant.
        _, deviation = self._score_moments()
        slope = min(0.6, 0.7 * self.window.spread / deviation)
        self._fit_link(self.law.window_for_mean(self._kept(for_link=True) - 0.08), slope)

    def _screened(self, most: int) -> list[int]:
        """Return all the axes if so many are affordable, and otherwise some that stand out."""
        if len(self.axes) <= most:
            return self.axes
        each = self._share(SCREENING / self.information)
        left, chosen = list(self.axes), []
        for _ in range(max(int(most * SCREENED), 1)):
            partitions = [self._by(axis, self.terms[axis].coarse_bins()) for axis in left]
            chosen.append(left.pop(self.residuals.choose(partitions, np.zeros(len(left)), each)))
        return chosen

    # Rounds

    def boost(self) -> None:
        most = MOST_ROUNDS + MOST_PER_COLUMN * len(self.axes)
        rounds = int(min(max(ROUNDS * math.sqrt(self.information), 1), most))
        runs = max(round(rounds / RUN), 1)
        for_link = self._share(LINK_SHARE / math.sqrt(runs))
        overhead = runs * (for_link + (0 if self.has_events else self._look))
        each = (self.rows.remaining - overhead) / rounds
        # With many rounds, single columns find their way along a difference too.
        pairs = self._pairs() if rounds < 3 * len(self.effects) else []
        resting_until = dict.fromkeys(self.axes, 0)
        for run in np.array_split(np.arange(rounds), runs):
            if not self.has_events:
                self._look_at_residuals(min(4 * self.law.largest, 1))
            self._set_window(self._aim())
            if not self.loss.is_squared:
                self._set_link(self.link.shifted(self.law.best_shift(self.window)))
            for number in run.tolist():
                self._round(number, each, resting_until, pairs if number < PAIR_ROUNDS else [])
                progress.advance(f"round {number + 1} of {rounds}")
            self._fit_link(self._aim(for_link=True), epsilon=for_link)

    def _round(
        self,
        number: int,
        epsilon: Fraction,
        resting_until: dict[int, int],
        pairs: Sequence[Partition],
    ) -> None:
        axes = [axis for axis in self.axes if resting_until[axis] <= number] or self.axes
        partitions = [self._by(axis, self.terms[axis].coarse_bins()) for axis in axes]
        log_prior = [0.0 if self.terms[axis].is_weighed else UNWEIGHED for axis in axes]
        log_prior += [min(math.log(PAIR_PRIOR * len(axes) / len(pairs)), 0) for _ in pairs]
        # A sharper choice than this would only follow the sampling error of the residuals.
        sharpest = 8 * math.sqrt(self.rows.count) / information(self.rows, epsilon)
        for_choice = share_of(epsilon, min(CHOICE_SHARE, sharpest))
        chosen = self.residuals.choose([*partitions, *pairs], np.array(log_prior), for_choice)
        if chosen >= len(axes):
            self._step_along(pairs[chosen - len(axes)], epsilon - for_choice)
            return
        axis, term = axes[chosen], self.terms[axes[chosen]]
        change = self._change(axis, epsilon - for_choice, LATER_SIZE)
        before = term.values
        self._move(axis, change)
        # A column whose residuals run against its order would otherwise be chosen for ever.
        is_blocked = term.moments(term.values - before)[1] < term.moments(change)[1] / 2
        resting_until[axis] = number + 2 + is_blocked * len(self.axes)

    def _change(self, axis: int, epsilon: Fraction, size: float) -> Array:
        """Release sums along a column, and estimate how far each of its levels should move."""
        term, available = self.terms[axis], information(self.rows, epsilon) / 2
        if term.refine(available):
            sums = self.residuals.bin_sums(self._by(axis, term.cell), epsilon)
            assert sums.weight is not None
            term.weigh(sums.weight, sums.variance, self.rows.count)
            bins = np.arange(len(term.weight))
        else:
            bins = term.bins(available)
            sums = self.residuals.signed_sums(self._by(axis, bins[term.cell]), epsilon)
        return term.change(bins, self.window.evidence(sums), size * self.window.spread)

    @staticmethod
    def _by(axis: int, bins: Array) -> Partition:
        return Partition({axis: bins}, np.arange(1, bins.max() + 1))

    # Pairs

    def _pairs(self) -> list[Partition]:
        """Return the signs of the sum and of the difference of each two strong numeric columns."""
        lines = [axis for axis in self.effects if self.terms[axis].is_line]
        strongest = sorted(lines, key=lambda axis: -self.effects[axis])[:PAIRED]
        directions = {axis: self.terms[axis].direction() for axis in strongest}
        return [
            Partition({first: directions[first], second: sign * directions[second]}, np.zeros(1))
            for first, second in itertools.combinations(strongest, 2)
            for sign in (1, -1)
        ]

    def _step_along(self, pair: Partition, epsilon: Fraction) -> None:
        """Move two terms along a straight line, whose slope is fitted to four bins."""
        from scipy.special import ndtri

        half = 0.5
        sums = self.residuals.bin_sums(pair._replace(cuts=np.array([-half, 0, half])), epsilon)
        assert sums.weight is not None
        weight = plausible_weights(sums.weight, self.rows.count, sums.variance)
        # The outer bins' middles are those of a normal law with this share inside.
        inside = np.clip(weight[1:3].sum() / weight.sum(), 0.2, 0.9)
        outer = half * ndtri((3 + inside) / 4) / ndtri((1 + inside) / 2)
        middles = np.array([-outer, -half / 2, half / 2, outer])
        evidence = self.window.evidence(sums)
        prior = np.outer(middles, middles)
        change = correlated_change(
            evidence, np.diag(weight), [prior], PAIR_SIZE * self.window.spread
        )
        for axis, direction in pair.terms.items():
            self._move(axis, change[-1] / outer * direction)

    # The link

    def _score_moments(self) -> tuple[float, float]:
        """Guess the score's spread: between those of independent and of identical columns."""
        means, deviations = np.array([term.moments(term.values) for term in self.terms]).T
        guess = math.sqrt(np.linalg.norm(deviations) * deviations.sum())
        return float(means.sum()), max(guess, 1e-3 * self.window.spread)

    def _fit_link(self, window: Window, slope: float = 0, epsilon: Fraction | None = None) -> None:
        """Refit the link, then scale the terms so that its slope is about one."""
        epsilon = epsilon or self._share(LINK_SHARE)
        self._set_window(window)
        bins = ScoreBins.afforded(*self._score_moments(), information(self.rows, epsilon) / 2)
        values = {axis: self.terms[axis].values for axis in self.axes}
        sums = self.residuals.bin_sums(Partition(values, bins.cuts), epsilon)
        assert sums.weight is not None
        weight = plausible_weights(sums.weight, self.rows.count, sums.variance)

        # The link must also reach the scores that later rounds may make.
        reach = sum(map(np.ptp, values.values())) / 2 + 3 * window.spread / (slope or 1)
        link = self.link.refitted(bins, weight, window.evidence(sums), reach, slope)
        scale = max(link.slope(bins.middles, weight), (slope or 1) / 4)
        for axis in self.axes:
            self._set_term(axis, scale * values[axis])
        self._set_link(Link(scale * link.knots, link.values))

    # The model

    def _move(self, axis: int, change: Array) -> None:
        term = self.terms[axis]
        self._set_term(axis, term.monotone(term.values + change))

    def _set_term(self, axis: int, values: Array) -> None:
        self.terms[axis].values = values
        self.residuals.set_term(axis, values)

    def _set_link(self, link: Link) -> None:
        self.link = link
        self.residuals.set_link(*link)

    def _set_window(self, window: Window) -> None:
        self.window = window
        self.residuals.set_window(window.low, window.high)

    def function(self) -> Additive:
        """Round each term to a few heights, which keeps it monotone and makes it small."""
        edges, heights = [], []
        for term in self.terms:
            step = max(np.ptp(term.values) / MOST_HEIGHTS, self.window.spread / HEIGHTS_PER_SPREAD)
            rounded = np.rint(term.values / step) * step
            firsts = run_starts(rounded)
            edges.append(term.starts[firsts])
            heights.append(rounded[firsts])
        return Additive(edges, heights, *self.link)
