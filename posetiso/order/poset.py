"""The general poset: a NetworkX DAG whose order is reachability."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from collections.abc import Set as AbstractSet
from copy import deepcopy
from functools import singledispatch
from itertools import pairwise
from typing import Any, TypeAlias

import networkx as nx
import numpy as np

from .._support.aliases import Directions, Element, Rows
from .._support.arrays import Array
from .._support.checks import plain, whole
from .._support.limits import in_memory
from . import notebook
from .algorithms import covers
from .algorithms.antichains import antichains
from .algorithms.counting import count_antichains
from .domains.axis import Axis
from .domains.base import Domain, UnknownElementError
from .domains.graph import GraphDomain, check_directed
from .graphs import internals, queries
from .graphs.adjacency import adjacency_of
from .graphs.digraph import OrderGraph
from .reading.edge_list import edge_columns, read_pairs
from .reading.edge_table import read_edges
from .reading.lookalikes import warn_about_names
from .reading.points import read_points
from .reading.product import read_product
from .reading.relation import read_relation

#: Pairs ``(lower, upper)``, each of which may be followed by a dict of attributes.
Edges: TypeAlias = Iterable[Sequence[Element]] | np.ndarray
Elements: TypeAlias = Iterable[Hashable]


class Poset(OrderGraph):
    """A finite partial order: ``u -> v`` means ``u < v``, and the order is reachability.

    It is an ``nx.DiGraph``, and may be edited as one.

    Parameters
    ----------
    digraph_or_edges : nx.DiGraph or iterable of pairs, optional
        It is copied. Redundant edges and isolated nodes are fine; a cycle or a missing value is
        refused. For the columns of a table, see :meth:`from_edges`.
    **attr : object
        Attributes of the graph.

    See Also
    --------
    Poset.from_edges, Poset.from_points, Poset.from_relation, Poset.product, TotalOrder, Grid

    Examples
    --------
    >>> P = Poset([("a", "b"), ("a", "c"), ("b", "d"), ("c", "d")])
    >>> P.leq("a", "d"), P.width(), sorted(P.maximum_antichain())
    (True, 2, ['b', 'c'])
    """

    def __init__(self, digraph_or_edges: nx.DiGraph | Edges | None = None, **attr: object) -> None:
        super().__init__()
        source = digraph_or_edges
        if isinstance(source, nx.Graph):
            check_directed(source)
            self._copy_from(source)
        elif (columns := edge_columns(source)) is not None:
            self._adopt(read_edges(*columns))
        elif source is not None:
            self.add_edges_from(read_pairs(source))
        attr.pop("backend", None)  # NetworkX's own keyword
        self.graph.update(attr)
        if source is not None:
            domain = self._graph_domain()  # which refuses a cycle
            if not isinstance(source, Poset):
                warn_about_names(domain)

    @classmethod
    def from_edges(cls, lower: Rows, upper: Rows, *, elements: Rows | None = None) -> "Poset":
        """Build the poset in which ``lower[k] < upper[k]``, from the two columns of an edge table.

        The result keeps its edges in arrays, which is far faster and smaller than NetworkX's
        dictionaries. It is an editable graph all the same: they are built at its first edit.

        Parameters
        ----------
        lower, upper : list, array or Series
            The two ends of each edge, paired by position: numbers, text, dates, categories or any
            other names. Repeated edges count once. A missing value or a cycle is refused.
        elements : list, array or Series, optional
            Every element, in the node order that you want, including any that has no edge. By
            default, the names in order of first appearance, row by row.

        Returns
        -------
        Poset
            Two names that differ only in spaces or Unicode form, or as a number and its text, stay
            two elements, with a warning.

        Examples
        --------
        >>> P = Poset.from_edges(["cat", "dog", "mammal"], ["mammal", "mammal", "animal"])
        >>> list(P), P.leq("dog", "animal")
        (['cat', 'mammal', 'dog', 'animal'], True)
        """
        domain = read_edges(lower, upper, elements)
        warn_about_names(domain)
        return poset_of(domain)

    @classmethod
    def from_points(cls, X: Rows, increasing: Directions = True) -> "Poset":
        """Order the distinct rows of ``X`` componentwise.

        Parameters
        ----------
        X : array, frame or list of rows
            Numbers. The elements are its rows as tuples, in order of first appearance.
        increasing : bool, list or mapping, default True
            One direction for all columns, one for each, or a mapping by column name.

        Returns
        -------
        Poset
            A read-only poset, whose edges are found only when asked for.

        Examples
        --------
        >>> Poset.from_points([[0, 0], [1, 0], [0, 1], [1, 0]]).width()
        2
        """
        return poset_of(read_points(in_memory(X, "X"), increasing))

    @classmethod
    def from_relation(cls, elements: Elements, leq: Callable[[Any, Any], object]) -> "Poset":
        """Build the poset in which ``a <= b`` when ``leq(a, b)``, asking about every pair.

        Parameters
        ----------
        elements : iterable
            Distinct names, at most 10,000.
        leq : callable
            It must be transitive, and hold both ways for no two elements.

        Returns
        -------
        Poset
            Its edges are the cover relations.

        Examples
        --------
        >>> Poset.from_relation(range(1, 13), lambda a, b: b % a == 0).height()
        4
        """
        return poset_of(read_relation(elements, leq))

    def __repr__(self) -> str:
        try:
            return f"Poset({self.number_of_nodes()} elements, {self.number_of_edges()} edges)"
        except ValueError:  # there are too many to count
            return f"Poset(a view of {internals.underlying(self)!r})"

    def _repr_html_(self) -> str:
        return notebook.summary(self, self._facts())

    def _facts(self) -> notebook.Facts:
        known = self._known_domain()
        return notebook.unchecked_facts(self) if known is None else notebook.graph_facts(known)

    def _graph_domain(self) -> GraphDomain:
        """Return the order as a list of names and of edges, whatever the kind of its domain."""
        return adjacency_of(self._domain()).as_graph()

    # Reading elements

    def _codes(self, elements: Elements) -> Array:
        return self._domain().members(queries.read_elements(elements))

    def _node_for(self, name: Hashable) -> Hashable:
        """Return the node that a name stands for: itself, or the same date in another type, say."""
        if name in self:
            return name if type(name) in (str, int) else plain(name)
        graph = internals.underlying(self)
        known = graph._known_domain() if isinstance(graph, OrderGraph) else None
        domain = known or self._domain()
        (node,) = domain.decode(domain.members([name]))
        if node not in self:
            raise UnknownElementError(f"{node!r} is not an element of the poset")
        return node

    # Questions about a few elements

    def leq(self, a: Hashable, b: Hashable) -> bool:
        """Say whether ``a <= b``, searching only between them.

        Parameters
        ----------
        a, b : hashable
            Elements of the poset.

        Returns
        -------
        bool
            Whether they are equal, or a path leads from ``a`` to ``b``.

        Examples
        --------
        >>> Poset([(1, 2), (2, 4), (1, 3)]).leq(1, 4)
        True
        """
        stored = self._stored_domain()
        if stored is not None:
            low, high = queries.position_of(stored, a), queries.position_of(stored, b)
            return queries.leq_by_position(stored.dag, low, high)
        self._check_order()
        low_node, high_node = self._node_for(a), self._node_for(b)
        return queries.leq_by_name(self, self._known_domain(), low_node, high_node)

    def lower_set(self, S: Elements) -> AbstractSet[Element]:
        """Return the elements at or below some element of ``S``.

        Parameters
        ----------
        S : iterable
            Elements of the poset. For one element, write ``[element]``.

        Returns
        -------
        set
            On a total order, one that is too long to list is lazy and read-only.

        Examples
        --------
        >>> sorted(Poset([(1, 2), (2, 4), (1, 3)]).lower_set([4]))
        [1, 2, 4]
        """
        return self._closure(S, upward=False)

    def upper_set(self, S: Elements) -> AbstractSet[Element]:
        """Return the elements at or above some element of ``S``.

        Parameters
        ----------
        S : iterable
            Elements of the poset. For one element, write ``[element]``.

        Returns
        -------
        set
            On a total order, one that is too long to list is lazy and read-only.

        Examples
        --------
        >>> sorted(Poset([(1, 2), (2, 4), (1, 3)]).upper_set([2, 3]))
        [2, 3, 4]
        """
        return self._closure(S, upward=True)

    def _closure(self, elements: Elements, upward: bool) -> AbstractSet[Element]:
        names, stored = queries.read_elements(elements), self._stored_domain()
        if stored is not None:
            positions = [queries.position_of(stored, name) for name in names]
            return queries.closure_by_position(stored, positions, upward)
        self._check_order()
        nodes = list(map(self._node_for, names))
        return queries.closure_by_name(self, self._known_domain(), nodes, upward)

    # Chains and antichains

    def width(self) -> int:
        """Return the size of a largest antichain.

        Returns
        -------
        int
            It is also the fewest chains that cover the poset.

        See Also
        --------
        maximum_antichain, chain_decomposition

        Examples
        --------
        >>> Poset([(0, 1), (0, 2)]).width()
        2
        """
        return len(self._domain().chains.antichain)

    def height(self) -> int:
        """Return the size of a longest chain.

        Returns
        -------
        int
            It counts elements, so it is one more than the edges on a longest path.

        See Also
        --------
        antichain_decomposition

        Examples
        --------
        >>> Poset([(0, 1), (0, 2)]).height()
        2
        """
        return self._domain().dag.height

    def maximum_antichain(self) -> set[Element]:
        """Return a largest antichain. It proves that ``chain_decomposition`` is smallest.

        Returns
        -------
        set
            ``width()`` elements, of which no two compare.

        Examples
        --------
        >>> Poset([(0, 1), (0, 2)]).maximum_antichain()
        {1, 2}
        """
        domain = self._domain()
        return set(domain.elements(domain.chains.antichain))

    def chain_decomposition(self) -> list[Sequence[Element]]:
        """Partition the poset into as few chains as possible, by Dilworth's theorem.

        Returns
        -------
        list of sequences
            ``width()`` chains, each listed from lowest to highest.

        Examples
        --------
        >>> Poset([(0, 1), (2, 3)]).chain_decomposition()
        [[0, 1], [2, 3]]
        """
        domain = self._domain()
        nodes, starts, _ = domain.chains
        names = domain.elements(nodes)
        return [names[first:stop] for first, stop in pairwise(starts.tolist())]

    def antichain_decomposition(self) -> list[set[Element]]:
        """Partition the poset into as few antichains as possible, by Mirsky's theorem.

        Returns
        -------
        list of sets
            ``height()`` antichains. Each holds the minimal elements of what the earlier ones leave.

        Examples
        --------
        >>> Poset([(0, 1), (0, 2)]).antichain_decomposition()
        [{0}, {1, 2}]
        """
        domain = self._domain()
        levels: list[set[Element]] = [set() for _ in range(domain.dag.height)]
        for name, level in zip(domain.elements(), domain.dag.level.tolist(), strict=True):
            levels[level].add(name)
        return levels

    def antichains(self, max_size: int | None = None) -> Iterator[frozenset[Element]]:
        """Go through the antichains lazily.

        Parameters
        ----------
        max_size : int, optional
            Leave out those with more elements than this.

        Returns
        -------
        iterator of frozensets
            The empty antichain comes first.

        See Also
        --------
        count_antichains

        Examples
        --------
        >>> sorted(map(sorted, Poset([(0, 1), (0, 2)]).antichains()))
        [[], [0], [1], [1, 2], [2]]
        """
        domain = self._domain()
        limit = domain.size if max_size is None else whole(max_size, "max_size", 0)
        return antichains(domain.dag, domain.elements(), limit)

    def count_antichains(self) -> int:
        """Count the antichains without listing them.

        Returns
        -------
        int
            The exact number, with the empty antichain. A poset too wide to count is refused.

        Examples
        --------
        >>> Poset([(0, 1), (0, 2)]).count_antichains()
        5
        """
        return count_antichains(self._domain().dag)

    # Other posets

    def subposet(self, S: Elements) -> "Poset":
        """Restrict the order to ``S``. Unlike ``subgraph``, this keeps paths through the rest.

        Parameters
        ----------
        S : iterable
            Elements of the poset. For one element, write ``[element]``.

        Returns
        -------
        Poset
            The induced order, with the attributes of its nodes.

        Examples
        --------
        >>> list(Poset([(0, 1), (1, 2)]).subposet([0, 2]).edges)
        [(0, 2)]
        """
        domain = self._graph_domain()
        member = queries.mask_of(domain, S)
        axis = Axis.of_nodes(domain.elements(np.flatnonzero(member)))
        result = poset_of(GraphDomain.of_dag(axis, covers.induced(domain.dag, member)))
        self._copy_node_attributes(result)
        return result

    def product(self, *others: nx.DiGraph) -> "Poset":
        """Return the product order: one tuple lies below another if each of its parts does.

        Parameters
        ----------
        *others : Poset or nx.DiGraph
            The further factors, at most 31. Each gives one part of an element, so the part from a
            :class:`Grid` is itself a tuple. A graph with no edges is a factor with no direction.

        Returns
        -------
        Poset
            A read-only poset with the nodes and edges of ``nx.cartesian_product``, and a
            ``shape``. It stores only its factors. Attributes are not copied, and later edits of a
            factor do not reach it. A product of total orders is a :class:`Grid`.

        Examples
        --------
        >>> from posetiso import Poset, TotalOrder
        >>> jobs = Poset([("clerk", "manager"), ("engineer", "manager")])
        >>> P = jobs.product(TotalOrder(40))
        >>> P.leq(("clerk", 3), ("manager", 5)), P.leq(("clerk", 3), ("engineer", 5)), P.shape
        (True, False, (3, 40))
        """
        return poset_of(read_product([self, *others]))

    def dual(self) -> "Poset":
        """Return the opposite order, on which a fit falls where it would have risen.

        Returns
        -------
        Poset
            The same elements in the same node order, with every edge reversed.

        Examples
        --------
        >>> Poset([("low", "high")]).dual().leq("high", "low")
        True
        """
        return self.reverse()

    def hasse_diagram(self) -> "Poset":
        """Return the same order with its cover relations only: the transitive reduction.

        Returns
        -------
        Poset
            A copy, with the attributes of the graph, its nodes and the edges that remain.

        Examples
        --------
        >>> list(Poset([(0, 1), (1, 2), (0, 2)]).hasse_diagram().edges)
        [(0, 1), (1, 2)]
        """
        domain = self._graph_domain()
        result = poset_of(GraphDomain.of_dag(domain.axis, covers.reduction(domain.dag)))
        self._copy_attributes(result)
        result.graph.update(deepcopy(self.graph))
        return result


@singledispatch
def poset_of(domain: Domain) -> Poset:
    """Return a new poset with this domain, at once. Each kind of poset registers itself."""
    raise TypeError(f"{domain!r} is not a domain")


@poset_of.register
def _editable(domain: GraphDomain) -> Poset:
    poset = Poset()
    poset._adopt(domain)
    return poset
