"""A sum of one term for each axis of a product, under a rising link.

It is monotone in floating point too. The terms are added in a fixed order, a rounded sum rises with
each of its parts, and ``interpolate`` never falls.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._support.arrays import Array, interpolate
from .._support.saved import Item, encode_array, finite_numbers, require
from .domains.base import Domain
from .functions import Function, bin_of, saved_positions

#: The most values that are listed. Each may be a block of its own, and so many take a gigabyte.
MAX_VALUES = 2**20


@dataclass(frozen=True, eq=False)
class Additive(Function):
    """Each term is a step function that rises along the order of its axis."""

    #: For each axis, the first code of each step.
    edges: Sequence[Array]
    #: For each axis, the height of each step.
    terms: Sequence[Array]
    #: The link is straight between these sums, and flat beyond them.
    knots: Array
    #: Its value at each knot.
    values: Array

    def at(self, domain: Domain, codes: Array) -> Array:
        score = np.zeros(len(codes))
        for firsts, term, length, column in zip(
            self.edges, self.terms, domain.shape, codes.T, strict=True
        ):
            if length <= len(column):  # a table of the axis is then quicker than a search
                score += np.repeat(term, np.diff(firsts, append=length)).take(column)
            else:
                score += term[bin_of(firsts, column)]
        return interpolate(score, self.knots, self.values)

    def breakpoints(self, domain: Domain) -> Sequence[Array]:
        return self.edges

    @property
    def is_listable(self) -> bool:
        return math.prod(map(len, self.edges)) <= MAX_VALUES

    def check_listable(self, domain: Domain) -> None:
        if not self.is_listable:
            raise ValueError(
                f"this additive fit of {len(self.edges)} columns takes more than {MAX_VALUES:,}"
                " values, too many to list; hold all but a few columns fixed with at=, as in"
                " model.antichain(level, at={...}), predict the rows that you need, or fit with"
                " method='cells'"
            )

    def to_json(self) -> Item:
        return {
            "type": "additive",
            "edges": list(map(encode_array, self.edges)),
            "terms": list(map(encode_array, self.terms)),
            "knots": encode_array(self.knots),
            "values": encode_array(self.values),
        }

    @classmethod
    def from_json(cls, item: Item, domain: Domain) -> Self:
        require(domain.is_product, "a sum of terms needs a product")
        edges = [saved_positions(*pair) for pair in zip(item["edges"], domain.shape, strict=True)]
        terms = [finite_numbers(term).astype(float) for term in item["terms"]]
        require(len(terms) == len(edges), "an axis has no term")
        for axis, (firsts, term) in enumerate(zip(edges, terms, strict=True)):
            require(len(firsts) > 0 and firsts[0] == 0, "the first step is missing")
            require(term.shape == firsts.shape, "a term does not match its steps")
            require(_rises(domain, axis, firsts, term), "a term is not monotone")
        reach = sum(float(np.abs(term).max()) for term in terms)
        require(math.isfinite(reach), "the terms add up past the largest float")

        knots, values = (finite_numbers(item[key]).astype(float) for key in ("knots", "values"))
        require(knots.ndim == 1 and len(knots) > 0, "the link has no knots")
        require(values.shape == knots.shape, "the link's values do not match its knots")
        require((knots[1:] > knots[:-1]).all(), "the link's knots are out of order")
        require((values[1:] >= values[:-1]).all(), "the values are not monotone")
        return cls(edges, terms, knots, values)


def _rises(domain: Domain, axis: int, firsts: Array, term: Array) -> bool:
    """Say whether a step function rises along the order of an axis."""
    factor = domain.factors[axis]
    length = domain.shape[axis] - factor.has_blank
    if not factor.is_ordered:
        return True
    if factor.is_numeric:  # a chain, whose edges may be too many to list
        heights = term[firsts < length]
        return bool((heights[1:] >= heights[:-1]).all())
    lower, upper = (term[bin_of(firsts, ends)] for ends in factor.edges(length))
    return bool((lower <= upper).all())
