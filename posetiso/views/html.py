"""A fit's summary in a notebook. It never walks the order, so it is immediate at any size."""

from collections.abc import Mapping

import numpy as np

from .._support import html
from .._support.arrays import Array
from ..order.domains.base import Domain
from ..order.functions import Function
from .naming import Naming

#: How many elements are shown.
SAMPLES = 6
#: Values are sorted only if there are at most this many, which takes about ten milliseconds.
MAX_SORTED = 200_000


def fit_html(
    naming: Naming,
    function: Function,
    limits: tuple[Function, Function] | None,
    facts: Mapping[str, object],
) -> str:
    """Return a table of the ``facts`` that are not None, and one of a few elements."""
    domain, values = naming.domain, function.values
    shown: dict[str, object] = {"poset": repr(domain)}
    if domain.is_product:
        shown["elements"] = f"{domain.size:,}"
    shown |= {name: fact for name, fact in facts.items() if fact is not None}
    if values.size:
        spread = f"{values.min():.4g} to {values.max():.4g}"
        distinct = function.count_values() if values.size <= MAX_SORTED else None
        shown["values"] = spread if distinct is None else f"{spread}, {distinct:,} distinct"

    title = "Isotonic fit" if facts.get("epsilon") is None else "Private isotonic fit"
    has_samples = values.size and function.is_quick
    return html.summary(title, shown, _samples(naming, function, limits) if has_samples else ())


def _samples(
    naming: Naming, function: Function, limits: tuple[Function, Function] | None
) -> list[list[str]]:
    shown = {"value": function}
    if limits is not None and all(limit.is_quick for limit in limits):
        shown["lower"], shown["upper"] = limits
    codes = _sample_codes(naming.domain, function)
    numbers = np.column_stack([each.at(naming.domain, codes) for each in shown.values()])
    is_whole = len(codes) == naming.domain.size
    rows = [["element" if is_whole else "some elements", *shown]]
    for element, row in zip(naming.words(codes), numbers.tolist(), strict=True):
        rows.append([element, *(f"{number:.4g}" for number in row)])
    return rows


def _sample_codes(domain: Domain, function: Function) -> Array:
    """Pick elements along the diagonal of a product, or else from the lowest value up."""
    if domain.is_product and domain.size > SAMPLES:
        steps = SAMPLES - 1
        diagonal = [[(end - 1) * k // steps for end in domain.shape] for k in range(SAMPLES)]
        return np.unique(diagonal, axis=0)
    values = function.everywhere(domain)
    if len(values) > MAX_SORTED:
        return domain.unravel(np.array([values.argmin(), values.argmax()]))
    ranks = np.linspace(0, len(values) - 1, min(SAMPLES, len(values))).astype(np.int64)
    return domain.unravel(np.argsort(values, kind="stable")[ranks])
