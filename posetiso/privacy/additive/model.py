"""The additive model so far, which the stages of a fit improve in turn. All of it is public."""

import math
from fractions import Fraction

import numpy as np

from ..._support.arrays import Array, run_starts
from ...losses import Distance
from ...order.additive import Additive
from ..core import Binning, PrivateRows
from .clipping import ResidualLaw, Window
from .link import Link
from .terms import term_for

#: Shares of epsilon are whole multiples of one over this, which keeps the account's numbers small.
SHARE_STEPS = 2**30
#: A saved term has at most this many heights, and fewer if they are far below the residuals.
MOST_HEIGHTS, HEIGHTS_PER_SPREAD = 256, 32
#: Rounding the terms may add this share to the residuals' variance, to let a fit be listed.
ROUNDING_LOSS = 0.005
#: Clipping may lose this share of the residuals' covariance at this information for each column.
LOST, USUAL_INFORMATION = 0.4, 600
#: For the link it may lose this much over the root of the information.
LINK_LOST = 6


def by_bins(axis: int, bins: Array) -> Binning:
    """Return the partition that has a given bin for each level of one axis."""
    return Binning({axis: bins}, np.arange(1, bins.max() + 1))


class TermModel:
    """Terms, a link and a window, which are kept in step with the core's copy of them."""

    def __init__(self, rows: PrivateRows) -> None:
        domain = rows.domain
        assert isinstance(rows.loss.base, Distance)
        self.rows, self.loss = rows, rows.loss.base
        self.terms = list(map(term_for, domain.factors, domain.shape))
        self.residuals = rows.beside_model([term.starts for term in self.terms])
        #: The axes that can have a term.
        self.axes = [axis for axis, length in enumerate(domain.shape) if length > 1]
        self.link = Link.flat(0)
        self.law = ResidualLaw(np.array([-0.5, 0.5]), np.full(2, 0.5))
        self.window = Window(-1, 1, gain=1, spread=1)
        #: The share of labels at the upper bound, if they all seem to lie at their bounds.
        self.event_rate: float | None = None
        #: As far as it is known.
        self.score_variance = 0.0
        self._epsilon = rows.remaining
        #: Epsilon times rows, as if neighbours replaced a row. Stages are planned in these units.
        self.information = float(rows.strength(self._epsilon)) * rows.count

    # Epsilon

    @property
    def left(self) -> float:
        """The information that is not yet spent."""
        return self.information * float(self.rows.remaining / self._epsilon)

    def epsilon_for(self, information: float) -> Fraction:
        """Return the epsilon that brings about this information, or all that is left."""
        steps = max(math.ceil(information / self.information * SHARE_STEPS), 1)
        return min(Fraction(steps, SHARE_STEPS) * self._epsilon, self.rows.remaining)

    def noise_scale(self, information: float) -> float:
        """Return the scale of the Laplace noise on a count that is released with this much."""
        return 2 * self.rows.count / information

    # Windows

    def window_for_terms(self, loss: Distance) -> Window:
        per_column = self.information / max(len(self.axes), 1)
        kept = 1 - LOST * min(USUAL_INFORMATION / per_column, 1) ** 0.25
        return self._window(loss, kept)

    def window_for_link(self) -> Window:
        """Terms may be biased by clipping, since the link corrects them. So it is clipped less."""
        kept = 1 - min(LOST, LINK_LOST / math.sqrt(self.information))
        return self._window(self.loss, kept)

    def _window(self, loss: Distance, kept: float) -> Window:
        if self.event_rate is None:
            return self.law.window_for(loss, kept)
        return Window.of_events(self.event_rate, (1 - kept) / LOST)

    # Changes

    def set_term(self, axis: int, values: Array) -> None:
        self.terms[axis].values = values
        self.residuals.set_term(axis, values)

    def move(self, axis: int, change: Array) -> None:
        """Change a term as far as its order allows."""
        term = self.terms[axis]
        self.set_term(axis, term.monotone(term.values + change))

    def set_link(self, link: Link) -> None:
        self.link = link
        self.residuals.set_link(*link)

    def set_window(self, window: Window) -> None:
        self.window = window
        self.residuals.set_window(window.low, window.high)

    def function(self) -> Additive:
        """Round each term to a few heights, which keeps it monotone and makes it small.

        If coarser steps cost little and let the whole function be listed, they are taken.
        """
        terms = [term.monotone(term.values) for term in self.terms]
        finest = self.window.spread / HEIGHTS_PER_SPREAD
        coarsest = self.window.spread * math.sqrt(12 * ROUNDING_LOSS / len(terms))
        for step in np.geomspace(finest, max(finest, coarsest), 8):
            function = self._rounded(terms, step)
            if function.is_listable:
                return function
        return self._rounded(terms, finest)

    def _rounded(self, terms: list[Array], least_step: float) -> Additive:
        edges, heights = [], []
        for term, values in zip(self.terms, terms, strict=True):
            step = max(np.ptp(values) / MOST_HEIGHTS, least_step)
            rounded = np.rint(values / step) * step
            firsts = run_starts(rounded)
            edges.append(term.starts[firsts])
            heights.append(rounded[firsts])
        return Additive(edges, heights, *self.link)
