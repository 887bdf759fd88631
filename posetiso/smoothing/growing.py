"""Fitting one guide: curves first, and then corners, round by round.

The heights are the most probable ones under a normal prior, among those that keep the guide
monotone. Each round refits them all, so this is totally corrective boosting. Every loss and link
takes the same steps: a Newton step on the pseudo-residuals, and a line search.
"""

from collections.abc import Iterable
from itertools import islice

import numpy as np

from .axes import Places
from .corners import Corner, Corners, direction
from .curves import Basis
from .effects import Effects
from .guides import Guide
from .layout import Layout
from .links import Identity, Learnt
from .ridge import Ridge
from .sample import TINY, Sample
from .search import Search

#: Steps that fit the curves, each with the noise and the prior that the last one left.
STEPS = 5
#: Further steps for a loss that is not squared.
ROBUST_STEPS = 5
#: A learnt link must save this share of the loss, and that many entries' worth for each knot.
LEAST_LINK_GAIN, KNOT_PRICE = 0.05, 2
#: It is then refitted this often.
LINK_STEPS = 3
#: The prior's variances are learnt as if this many heights had already shown the stated ones.
CONVICTION = 1.0
#: The noise is taken to be at least this share of the labels' variance, for the sake of rounding.
LEAST_NOISE = 1e-9
#: Added, as a share, to the diagonal of a prior covariance so that it can be inverted.
JITTER = 1e-4
#: A line search halves the step at most this often.
HALVINGS = 12
#: Parents tried for each corner that is wanted.
PARENTS = 2
#: In solving for the heights, each feature takes as long as this many more entries would.
SOLVING = 6
#: A corner's prior variance is this share of the labels', plus that share of the square of the
#: height at which it was found. Like a booster's learning rate, they keep each corner modest.
CORNER_VARIANCE, FOUND_VARIANCE = 0.003, 0.1


class Grower:
    """A guide that is being fitted. It starts with its curves in place, and no corners."""

    def __init__(
        self, sample: Sample, layout: Layout, places: Places, link: Identity, room: int
    ) -> None:
        axes = layout.axes
        self._sample, self._axes, self._places, self._link = sample, axes, places, link
        self._basis = Basis(layout, places, sample.share)
        self._curved = 1 + len(self._basis)  # the intercept is the first feature
        self._ridge = Ridge(len(sample), self._curved + room)
        self._ridge.add(np.ones((1, len(sample))), np.array([False]))
        self._ridge.add(self._basis.features(), self._basis.rises)
        self.room = room
        #: The sign that turns each corner into a feature whose height may be bounded below.
        self._corners: dict[Corner, int] = {}
        self._corner_precisions = np.empty(0)
        self._scales = [np.ones(len(parts)) for parts in self._basis.components]

        centre = sample.best_constant(sample.y)
        spread = np.sqrt(sample.mean((sample.y - centre) ** 2))
        if not sample.loss.is_squared:
            spread = 2 * sample.typical(sample.y - centre)
        self._ridge.heights[0], self._spread = link.start(centre, max(spread, TINY))
        self._score = np.full(len(sample), self._ridge.heights[0])
        self._set_precision()
        self._effects = {
            k: Effects(axes.knot(k, places), len(axis.knots), layout.dags.get(k), self._spread)
            for k, axis in enumerate(axes.each)
            if axis.kind == "listed"
        }
        steps = STEPS if sample.loss.is_squared else STEPS + ROBUST_STEPS
        for step in range(steps):
            self._look()
            self._weigh()
            if step:
                self._learn_prior()
                self._backfit(self._effects.values(), is_last=step == steps - 1)
            self._step()

    @property
    def risk(self) -> float:
        return self._sample.risk(self._link.fitted(self._score))

    @property
    def work(self) -> int:
        """A count that is about in proportion to the time spent so far."""
        features, entries = self._ridge.features.shape
        return features * (entries + SOLVING * features)

    def guide(self) -> Guide:
        heights = self._ridge.heights
        pairs = zip(self._corners.items(), heights[self._curved :].tolist(), strict=True)
        corners = {corner: sign * height for (corner, sign), height in pairs if height}
        curves = self._basis.curves(heights[1 : self._curved])
        for axis, effects in self._effects.items():
            curves[self._axes.span(axis)] = effects.values
        intercept = float(heights[0])
        if self._link.curve is None:
            intercept += self._sample.best_constant(self._sample.y - self._score)
        return Guide(self._axes, intercept, curves, corners, self._link.curve)

    def learn_link(self, to_beat: float) -> None:
        """Take a learnt link if it plainly beats some risk. Refit it and the curves in turn."""
        sample = self._sample
        self._look()
        link = Learnt.fit(sample, self._score, self._score + self._pull)
        needed = LEAST_LINK_GAIN + KNOT_PRICE * len(link.curve.knots) / len(sample)
        if not sample.loss.is_squared:
            needed /= 2  # the same gain in the errors' size is half the share of a linear loss
        if sample.risk(link.fitted(self._score)) >= (1 - needed) * to_beat:
            return
        self._link = link
        for _ in range(LINK_STEPS):
            self._look()
            self._weigh()
            self._step()
            self._look()
            target = self._link.fitted(self._score) + self._pull
            self._link = Learnt.fit(sample, self._score, target)
        self._look()
        self._weigh()

    def add_corners(self, search: Search, count: int, has_lead: bool) -> None:
        """Search for about ``count`` new corners, and refit all but the slow effects of DAGs."""
        self._look()
        self._backfit([each for each in self._effects.values() if each.dag is None])
        ridge = self._ridge
        sizes = np.sqrt(ridge.gram.diagonal()) * np.abs(ridge.heights)
        gradient = self._sample.share * self._pull
        variances: dict[Corner, float] = {}
        parents = search.parents(list(self._corners), sizes[self._curved :], PARENTS * count)
        if not has_lead:
            parents += search.scouts()
        found = search.children(parents, gradient, ridge.metric, self._noise)
        for each in islice(found, min(count, self.room)):
            variance = CORNER_VARIANCE * self._spread**2 + FOUND_VARIANCE * each.height**2
            if each.corner not in self._corners:
                variances.setdefault(each.corner, variance)
        directions = np.array([direction(corner, self._axes) for corner in variances], int)
        signs = np.where(directions < 0, -1, 1)
        features = Corners(list(variances), self._axes).each(self._places)
        features *= signs[:, None]
        ridge.add(features, directions != 0)
        self.room -= len(variances)
        self._corners |= zip(variances, signs.tolist(), strict=True)
        precisions = 1 / np.maximum(list(variances.values()), TINY**2)
        self._corner_precisions = np.append(self._corner_precisions, precisions)
        self._step()

    def _backfit(self, listed: Iterable[Effects], is_last: bool = False) -> None:
        """Refit the effects on some listed axes, each with all else held."""
        for effects in listed:
            gradient = self._sample.share * self._pull
            self._score += effects.refit(gradient, self._ridge.metric, self._noise, is_last)
            self._look()

    def _look(self) -> None:
        """Find the pseudo-residuals of the present fit."""
        residual = self._sample.y - self._link.fitted(self._score)
        self._influence = self._sample.influence(residual)
        self._pull = self._influence(residual)

    def _weigh(self) -> None:
        slope = self._link.slope(self._score, self._pull)
        if slope is not None:
            self._ridge.weigh(self._sample.share * slope)
        elif not self._ridge.metric.any():
            self._ridge.weigh(self._sample.share)

    @property
    def _noise(self) -> float:
        """What the prior's precision is multiplied by, to weigh it against the mean loss."""
        total = self._ridge.metric.sum()
        return max(self._sample.noise(self._pull) / total, LEAST_NOISE * self._spread**2 * total)

    def _set_precision(self) -> None:
        self._precision = np.zeros((self._curved, self._curved))
        blocks = self._precision[1:, 1:]
        basis = self._basis
        for span, parts, scales in zip(basis.spans, basis.components, self._scales, strict=True):
            if parts:
                covariance = np.tensordot(scales, parts, 1) * self._spread**2
                covariance += JITTER * np.diag(covariance.diagonal())
                blocks[span, span] = np.linalg.inv(covariance)

    def _learn_prior(self) -> None:
        """Rescale each part of the prior by empirical Bayes, with MacKay's (1992) update."""
        ridge, noise, basis = self._ridge, self._noise, self._basis
        jitter = 1e-11 * ridge.metric.sum() * np.eye(self._curved)
        posterior = noise * np.linalg.inv(ridge.gram + noise * self._precision + jitter)[1:, 1:]
        for span, parts, scales in zip(basis.spans, basis.components, self._scales, strict=True):
            precision = self._precision[1:, 1:][span, span]
            dual = precision @ ridge.heights[1:][span]
            learnt = precision - precision @ posterior[span, span] @ precision
            for k, part in enumerate(parts):
                covariance = scales[k] * self._spread**2 * part
                size = scales[k] * (dual @ covariance @ dual)
                freedom = max((covariance * learnt).sum(), 0)
                scales[k] = (size + CONVICTION) / (freedom + CONVICTION)
        self._set_precision()

    def _step(self) -> None:
        ridge, sample = self._ridge, self._sample
        penalty = np.diag(np.append(np.zeros(self._curved), self._corner_precisions))
        penalty[: self._curved, : self._curved] = self._precision
        penalty *= self._noise
        downhill = ridge.features @ (sample.share * self._pull) - penalty @ ridge.heights
        goal = ridge.newton_step(downhill, penalty)
        change = goal - ridge.heights
        movement = change @ ridge.features
        restraint, at_start = penalty @ change, downhill @ change
        length = 1.0
        for _ in range(HALVINGS):
            pull = self._influence(sample.y - self._link.fitted(self._score + length * movement))
            at_end = sample.mean(pull * movement) - restraint @ (ridge.heights + length * change)
            # The objective is convex. It has fallen, unless it climbs here about as fast.
            if at_end >= -at_start / 2:
                ridge.heights = (1 - length) * ridge.heights + length * goal
                self._score = self._score + length * movement
                return
            length /= 2
