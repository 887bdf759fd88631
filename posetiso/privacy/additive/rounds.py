"""Boosting: each round picks the column whose residuals stand out, and bends its term.

Where two columns nearly repeat each other, their difference may say much that neither shows alone.
So a round may pick such a pair instead. After each run of rounds, the link is fitted again.
"""

import itertools
import math

import numpy as np

from ..._support import progress
from ..core import Binning
from .labels import centre, look_again, look_information
from .link import Link, ScoreBins
from .model import TermModel, by_bins
from .posterior import correlated_change, plausible_weights

#: There are this many rounds for each square root of the information, and at most so many.
ROUNDS, MOST_ROUNDS, MOST_PER_COLUMN = 0.07, 24, 3
#: With less information than this, one round about a single column gets it all.
ONLY_ROUND = 600
#: A run of rounds, between two fits of the link, is about this long.
RUN = 12
#: The share of the fit's information for a link.
LINK_SHARE = 0.1
#: From this much information on, the link is also fitted before the first round.
#: That of events is sure to bend, so it needs less.
EARLY_LINK, EARLY_EVENT_LINK = 8000, 2500
#: The link that first meets a loss other than the squared one may change much, so it gets this.
LEAST_RECAST = 400
#: The share of a round that its choice gets.
CHOICE_SHARE = 0.35
#: A choice gets at most this many times the root of the rows. More would follow sampling error.
SHARPEST = 8
#: The log-prior of a column that already has a term, against one that has none.
FITTED = -1.5
#: The usual size of a change to a term, of a new term, and of a step along a pair, in spreads.
CHANGE_SIZE, NEW_SIZE, PAIR_SIZE = 0.15, 0.25, 0.6
#: Pairs are formed from this many columns, and offered in this many rounds.
PAIRED, PAIR_ROUNDS = 5, 4
#: A step along a pair is fitted to bins that are cut at zero and this many deviations from it.
PAIR_CUT = 0.5


def boost(model: TermModel) -> None:
    """Spend all that is left."""
    if not model.loss.is_squared:  # the straight terms were fitted to means
        look_again(model, min(look_information(model), model.left / 4))
        centre(model)
        wanted = max(LINK_SHARE * model.information, LEAST_RECAST)
        fit_link(model, min(wanted, 0.4 * model.left))
    elif model.left < ONLY_ROUND:
        model.set_window(model.window_for_terms(model.loss))
        _Chooser(model).play(PAIR_ROUNDS, model.left)
        return
    elif model.information > (EARLY_LINK if model.event_rate is None else EARLY_EVENT_LINK):
        fit_link(model, min(LINK_SHARE * model.information, model.left / 2) / 2)

    most = MOST_ROUNDS + MOST_PER_COLUMN * len(model.axes)
    rounds = int(min(ROUNDS * math.sqrt(model.left), most))
    runs = max(round(rounds / RUN), 1)
    for_link = min(LINK_SHARE * model.information, model.left / 4) / math.sqrt(runs)
    can_look = model.event_rate is None and model.left > 3 * look_information(model)
    for_look = look_information(model) if can_look else 0
    each = (model.left - runs * (for_link + for_look)) / max(rounds, 1)

    chooser = _Chooser(model)
    for runs_left, run in zip(
        reversed(range(runs)), np.array_split(range(rounds), runs), strict=True
    ):
        if for_look:
            look_again(model, for_look)
            centre(model)
        model.set_window(model.window_for_terms(model.loss))
        for number in run.tolist():
            chooser.play(number, each)
            progress.advance(f"round {number + 1} of {rounds}")
        fit_link(model, for_link if runs_left else model.left)


class _Chooser:
    def __init__(self, model: TermModel) -> None:
        self.model = model
        #: The first round in which each axis may be picked.
        self.resting_until = dict.fromkeys(model.axes, 0)

    def play(self, number: int, information: float) -> None:
        model = self.model
        axes = [axis for axis in model.axes if self.resting_until[axis] <= number] or model.axes
        pairs = _pairs(model) if number < PAIR_ROUNDS else []
        binnings = [by_bins(axis, model.terms[axis].coarse_bins()) for axis in axes]
        log_prior = [FITTED * model.terms[axis].is_weighed for axis in axes]
        # All the pairs together are at most as likely as all the columns.
        log_prior += [FITTED + min(math.log(len(axes) / len(pairs)), 0) for _ in pairs]

        for_choice = min(CHOICE_SHARE * information, SHARPEST * math.sqrt(model.rows.count))
        epsilon = model.epsilon_for(for_choice)
        chosen = model.residuals.choose([*binnings, *pairs], np.array(log_prior), epsilon)
        if chosen >= len(axes):
            _step_along(model, pairs[chosen - len(axes)], information - for_choice)
            return
        is_blocked = _bend(model, axes[chosen], information - for_choice)
        # A column whose residuals run against its order would otherwise be picked for ever.
        self.resting_until[axes[chosen]] = number + 2 + is_blocked * len(model.axes)


def _bend(model: TermModel, axis: int, information: float) -> bool:
    """Release sums along a column and move its term. Say whether its order stood in the way."""
    term, epsilon = model.terms[axis], model.epsilon_for(information)
    size = CHANGE_SIZE if term.is_weighed else NEW_SIZE
    if term.needs_new_bins(information / 2):
        bins = term.new_bins(information / 2)
        sums = model.residuals.bin_sums(by_bins(axis, bins), epsilon)
        assert sums.weight is not None
        term.weigh(bins, sums.weight, sums.variance, model.rows.count)
    else:
        sums = model.residuals.signed_sums(by_bins(axis, term.bins), epsilon)
    change = term.change(model.window.evidence(sums), size * model.window.spread)
    before = term.values
    model.move(axis, change)
    moved = term.moments(term.values - before)[1]
    model.score_variance += moved**2
    return moved < term.moments(change)[1] / 2


def _pairs(model: TermModel) -> list[Binning]:
    """Return the signs of the sum and of the difference of each two strong numeric columns."""
    strength = {
        axis: term.moments(term.values)[1]
        for axis, term in enumerate(model.terms)
        if term.is_numeric and term.is_weighed
    }
    strongest = sorted(strength, key=lambda axis: -strength[axis])[:PAIRED]
    directions = {axis: model.terms[axis].direction() for axis in strongest}
    return [
        Binning({first: directions[first], second: sign * directions[second]}, np.zeros(1))
        for first, second in itertools.combinations(strongest, 2)
        for sign in (1, -1)
    ]


def _step_along(model: TermModel, pair: Binning, information: float) -> None:
    """Move two terms along a straight line, whose slope is fitted to four bins."""
    from scipy.special import ndtri

    binning = pair._replace(cuts=np.array([-PAIR_CUT, 0, PAIR_CUT]))
    sums = model.residuals.bin_sums(binning, model.epsilon_for(information))
    assert sums.weight is not None
    weight = plausible_weights(sums.weight, model.rows.count, sums.variance)
    # The outer bins' middles are those of a normal law with this share inside.
    inside = np.clip(weight[1:3].sum() / weight.sum(), 0.2, 0.9)
    outer = PAIR_CUT * ndtri((3 + inside) / 4) / ndtri((1 + inside) / 2)
    middles = np.array([-outer, -PAIR_CUT / 2, PAIR_CUT / 2, outer])
    evidence, size = model.window.evidence(sums), PAIR_SIZE * model.window.spread
    change = correlated_change(evidence, np.diag(weight), [np.outer(middles, middles)], size)
    for axis, direction in pair.terms.items():
        model.move(axis, change[-1] / outer * direction)


def fit_link(model: TermModel, information: float) -> None:
    """Refit the link, then scale the terms so that its slope is about one."""
    window = model.window_for_link()
    model.set_window(window)
    mean = sum(term.moments(term.values)[0] for term in model.terms)
    deviation = max(math.sqrt(model.score_variance), window.spread / 1000)
    bins = ScoreBins.afforded(mean, deviation, information / 2)
    values = {axis: model.terms[axis].values for axis in model.axes}
    sums = model.residuals.bin_sums(Binning(values, bins.cuts), model.epsilon_for(information))
    assert sums.weight is not None
    weight = plausible_weights(sums.weight, model.rows.count, sums.variance)

    # The link must also reach the scores that later rounds may make.
    reach = sum(map(np.ptp, values.values())) / 2 + 3 * window.spread
    link = model.link.refitted(bins, weight, window.evidence(sums), reach)
    scale = max(link.slope(bins.middles, weight), 1 / 4)
    for axis in model.axes:
        model.set_term(axis, scale * values[axis])
    model.score_variance *= scale**2
    model.set_link(Link(scale * link.knots, link.values))
