"""The public axes of a private estimator, and its rows rounded to them.

The axes come from the option ``domain`` and never from the rows.
"""

from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple, cast

import networkx as nx
import numpy as np

from .._support import checks
from .._support.arrays import Array
from .._support.checks import Bounds
from ..columns import INVALID, Column, GraphColumn
from ..columns.choosing import is_range, parse_increasing, parse_missing, public_column
from ..containers import Kind, read_numbers
from ..data.counted import Scan, scan_of
from ..data.declared import check_kind, check_zone, warn_if_reordered
from ..data.pieces import Piece
from ..data.policy import Policy
from ..data.private_rows import ValidRows, valid_rows
from ..data.scans import scan_partitions
from ..order.domains.axis import Axis
from ..order.domains.base import Domain
from ..order.domains.grid import GridDomain
from ..order.domains.product import MAX_FACTORS, ProductDomain
from .schema import split_table
from .source import TableSource

#: How many points stand for a range that is the only column. Rounding to them is far below noise.
ONE_COLUMN = 2**16 + 1
#: With more columns, blanks or the baseline method. Fewer points mean fewer entries to hold.
MANY_COLUMNS = 2**10 + 1
#: For a shape by the antichain method, whose time grows with a power of this number.
STRUCTURED = 33


class PublicGrid(NamedTuple):
    """Each column's axis: its categories, or evenly spaced points, in the direction of the fit."""

    columns: Sequence[Column]
    axes: Sequence[Axis]

    @classmethod
    def parse(
        cls, domain: object, increasing: object, missing: object, names: list[Hashable], points: int
    ) -> "PublicGrid":
        checks.within_limit(len(names), MAX_FACTORS, "the number of columns", "drop some")
        orders, takes_blanks = parse_increasing(increasing, names), parse_missing(missing)
        described = zip(names, _entries(domain, names), orders, strict=True)
        pairs = [public_column(*each, takes_blanks, points) for each in described]
        return cls([column for column, _ in pairs], [axis for _, axis in pairs])

    @property
    def domain(self) -> Domain:
        """The product of the columns' posets. If blanks are allowed, every column has one."""
        factors = [column.factor(column.takes_blanks) for column in self.columns]
        if all(factor.is_chain and not factor.has_blank for factor in factors):
            return GridDomain(self.axes, scalar=len(self.axes) == 1)
        column = self.columns[0]
        if len(factors) == 1 and isinstance(column, GraphColumn) and not column.takes_blanks:
            return column.domain
        return ProductDomain(self.axes, factors)

    @property
    def rounded(self) -> list[bool]:
        """Which columns are ranges, whose rows lie between the points of their axes."""
        return [not column.categories for column in self.columns]

    def positions(self, numbers: Array) -> Array:
        """Return where valid rows lie along each axis, as floats. A blank comes after the end."""
        positions = np.empty(numbers.shape)
        for k, (column, axis) in enumerate(zip(self.columns, self.axes, strict=True)):
            along = column.positions(numbers[:, k], axis)
            positions[:, k] = np.nan_to_num(along, nan=len(axis)) if column.takes_blanks else along
        return positions

    def codes(self, numbers: Array) -> Array:
        """Round valid rows to the axes."""
        return np.rint(self.positions(numbers)).astype(np.int64)

    def check_layout(self, layout: Piece, policy: Policy) -> None:
        """Compare the types of the columns with the domain. This reads no value."""
        table = split_table(layout.table)
        for column, axis, cells in zip(self.columns, self.axes, table.columns, strict=True):
            what = f"column {column.name!r}"
            if policy.ignores_invalid:
                expected = axis.kinds() if column.categories else {cast(Kind, column.kind)}
                check_kind(cells, expected, what)
                check_zone(cells, axis, what)
            elif cells.ordered and column.factor(has_blank=False).is_chain:
                as_given = Axis(list(column.categories) or np.sort(axis.names))
                warn_if_reordered(cells, as_given, what)
        if policy.ignores_invalid:
            check_kind(read_numbers(layout.columns["y"], "y"), ["number"], "y")

    def scan(self, source: TableSource, bounds: Bounds, policy: Policy) -> Scan:
        """Return a pass over the valid rows, which only the private core will make."""
        read = partial(self._valid_rows, bounds, policy)
        if source.partitions is None:
            return scan_of(read(source.layout).encoded())
        return scan_partitions(source.partitions, read, len(self.columns))

    def _valid_rows(self, bounds: Bounds, policy: Policy, piece: Piece) -> ValidRows:
        table = split_table(piece.table, len(self.columns))
        labels = read_numbers(piece.columns["y"], "y")
        checks.same_length(len(table.columns[0]), len(labels), "X", "y")
        numbers = table.numbers(self.columns)
        if (is_invalid := numbers == INVALID).any():
            codes, known = self.codes(np.where(is_invalid, 0, numbers)), ~is_invalid.any(axis=1)
        else:
            codes, known = self.codes(numbers), np.ones(len(numbers), bool)
        explain = partial(table.fault, self.columns, numbers)
        privacy_id = piece.columns.get("privacy_id")
        return valid_rows(codes, known, labels, privacy_id, bounds, policy, explain)


def _entries(domain: Any, names: list[Hashable]) -> list[Any]:
    """Return each column's entry of ``domain``."""
    if domain is None:
        raise ValueError(
            "domain is required: give each column a public range (low, high), a list of its"
            " categories in order, or a Poset. It is never read from the data"
        )
    if hasattr(domain, "keys"):
        cure = "give a range or categories for each column"
        return checks.by_column(domain, "domain", names, cure)
    if serves_every_column(domain):
        return [domain] * len(names)
    if not isinstance(domain, (list, tuple)) or not all(hasattr(e, "__len__") for e in domain):
        raise TypeError(
            f"domain must be a tuple (low, high), or have an entry per column: {domain!r}"
        )
    if len(domain) != len(names):
        raise ValueError(f"domain has {len(domain)} entries for {len(names)} columns")
    return list(domain)


def serves_every_column(domain: object) -> bool:
    return is_range(domain) or isinstance(domain, nx.Graph)
