"""From a sample to a mix of guides.

Each fold grows a guide until its held-out rows stop gaining, and keeps it at several stages. The
held-out rows choose a share for each stage, and the folds' guides are then averaged. So the folds
that tune the model are also its bootstrap (cross-validated committees, or subagging).
"""

from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .._support.progress import advance
from .folds import folds
from .growing import Grower
from .guides import Guide, averaged
from .layout import Layout
from .links import Identity, Logistic
from .model import Mix
from .sample import Sample
from .search import Search
from .stacking import best_shares

#: A guide is kept after these rounds of corners, and after its last.
STAGES = (2, 5, 10)
#: The shares that cross-validation starts from, and that stand without it: of curves alone under
#: the logistic link, of curves under a learnt link or none, and of each stage of corners.
PRIOR = np.array([0.15, 0.15, 0.2, 0.2, 0.15, 0.15])
#: Without held-out rows, growth stops after this many rounds.
BLIND_ROUNDS = 10
#: With them, it stops after this many rounds that gain less than this share of the loss.
PATIENCE, LEAST_GAIN = 4, 5e-4
#: A round looks for this many corners, and for this share of those found so far.
ROUND, GROWTH = 16, 0.15
#: The most corners in one guide: in all, and for each entry.
MOST_CORNERS, CORNERS_PER_ENTRY = 1000, 2
#: One guide sees at most this many entries, and is judged on at most that many.
MOST_ENTRIES, MOST_HELD_OUT = 60_000, 20_000
#: The most entries times corners in one guide. Their values take 200 MB.
MOST_CELLS = 25_000_000
#: No further fold begins if it would take the work past this. Work stands in for time, and is the
#: same on every machine.
WORK = 45_000_000
#: A small table has this many folds, and no table runs more. A large one has twice as many, so that
#: the few that it runs leave out little.
FOLDS, LARGE = 5, 5_000
#: With fewer entries than this, folds say nothing.
FEWEST_ENTRIES = 4


class Fold(NamedTuple):
    training: Sample
    held_out: Sample
    #: A guide for each item of ``PRIOR``.
    guides: list[Guide]


class Bagging:
    """Fits guides to samples of one table."""

    def __init__(self, points: Array, rows: Sample, layout: Layout) -> None:
        """Take the distinct points, and entries that are not pooled."""
        self._points, self._rows, self._layout = points, rows, layout
        self._logistic = Logistic.around(rows)
        self._is_binary = rows.loss.is_squared and bool(((rows.y == 0) | (rows.y == 1)).all())
        self._random = np.random.default_rng(0)
        self._work = 0

    def blind(self) -> Mix:
        """Return a mix with fixed shares, fitted to all rows."""
        return mix_of([self._guides(self._rows.pooled(), None)], PRIOR)

    def run_folds(self) -> list[Fold]:
        """Fit the guides of as many folds as the work allows. There may be none."""
        rows, done = self._rows, []
        count = FOLDS if len(rows) <= LARGE else 2 * FOLDS
        for training, held_out in folds(rows, count) if len(rows) >= FEWEST_ENTRIES else ():
            held_out = held_out.thinned(MOST_HELD_OUT, self._random)
            done.append(Fold(training, held_out, self._guides(training, held_out)))
            work_with_one_more = self._work * (1 + 1 / len(done))
            if len(done) == FOLDS or work_with_one_more > WORK:
                break
        return done

    def shares(self, done: list[Fold]) -> Array:
        """Return the share of each stage that suits the held-out rows."""
        by_fold = []
        for fold in done:
            places = self._layout.axes.place(self._points[fold.held_out.point])
            by_fold.append([guide.at(places).clip(0, 1) for guide in fold.guides])
        held_out = Sample.joined([fold.held_out for fold in done])
        predictions = np.hstack(by_fold)
        shares = best_shares(held_out, predictions, PRIOR)
        if len(self._rows) > MOST_ENTRIES:  # late stages slow every prediction, so they must pay
            allowed = (1 + LEAST_GAIN) * held_out.risk(shares @ predictions)
            for kept in range(2, len(PRIOR)):
                early = best_shares(held_out, predictions[:kept], PRIOR[:kept] / PRIOR[:kept].sum())
                if held_out.risk(early @ predictions[:kept]) <= allowed:
                    return np.pad(early, (0, len(PRIOR) - kept))
        return shares

    def _guides(self, training: Sample, held_out: Sample | None) -> list[Guide]:
        """Fit curves under two links, and grow corners under the one that fits better."""
        sample, axes = training.thinned(MOST_ENTRIES, self._random), self._layout.axes
        places = axes.place(self._points[sample.point])
        room = min(MOST_CORNERS, CORNERS_PER_ENTRY * len(sample), MOST_CELLS // len(sample))
        logistic = Grower(sample, self._layout, places, self._logistic, room)
        additive = Grower(sample, self._layout, places, Identity(), room)
        additive.learn_link(to_beat=min(logistic.risk, additive.risk))
        guides = [logistic.guide(), additive.guide()]
        grower = logistic if self._is_binary or logistic.risk < additive.risk else additive
        del logistic, additive  # their features are large
        search = Search(axes, places, sample, self._random)
        path = self._grow(grower, search, held_out)
        self._work += grower.work
        advance("guide fitted")
        return [*guides, *(path[min(stage, len(path) - 1)] for stage in STAGES), path[-1]]

    def _grow(self, grower: Grower, search: Search, held_out: Sample | None) -> list[Guide]:
        """Return the guide as it starts, and after each round."""
        path, room, best_round = [grower.guide()], grower.room, 0
        if held_out is not None:
            places = self._layout.axes.place(self._points[held_out.point])
            best = held_out.risk(path[0].at(places).clip(0, 1))
        while search.is_possible and grower.room:
            has_lead = 0 < best_round == len(path) - 1  # the last round gained
            grower.add_corners(search, ROUND + int(GROWTH * (room - grower.room)), has_lead)
            path.append(grower.guide())
            rounds = len(path) - 1
            if held_out is None:
                if rounds == BLIND_ROUNDS:
                    break
            elif (risk := held_out.risk(path[-1].at(places).clip(0, 1))) < (1 - LEAST_GAIN) * best:
                best, best_round = risk, rounds
            elif rounds - best_round == PATIENCE:
                break
        return path


def mix_of(committee: list[list[Guide]], shares: Array) -> Mix:
    """Mix the guides of several folds. Those with the same link merge into one."""
    by_link: dict[int, list[tuple[Guide, float]]] = {}
    for guides in committee:
        for guide, share in zip(guides, (shares / len(committee)).tolist(), strict=True):
            if share:
                by_link.setdefault(id(guide.link), []).append((guide, share))
    merged = [(averaged(alike), sum(share for _, share in alike)) for alike in by_link.values()]
    return Mix(tuple(merged))
