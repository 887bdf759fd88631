"""Searches that cost what they touch. A step maps a node to its neighbours on one side.

They run in Python, so they start at once and serve names as well as integers. Each gives up with
``None`` once it has seen more than ``most`` nodes, and leaves the rest to a compiled pass.
"""

from collections.abc import Callable, Iterable
from typing import TypeAlias, TypeVar

Node = TypeVar("Node")
Step: TypeAlias = Callable[[Node], Iterable[Node]]


def reachable(seeds: Iterable[Node], step: Step[Node], most: float) -> set[Node] | None:
    """Return the seeds and all that any number of steps lead to."""
    seen = set(seeds)
    waiting = list(seen)
    while waiting:
        if len(seen) > most:
            return None
        for node in step(waiting.pop()):
            if node not in seen:
                seen.add(node)
                waiting.append(node)
    return seen


def has_path(low: Node, high: Node, up: Step[Node], down: Step[Node], most: float) -> bool | None:
    """Search from both ends until they meet, always on the side that has seen less."""
    seen, frontier, step = {low}, [low], up
    if high in seen:
        return True
    other_seen, other_frontier, other_step = {high}, [high], down
    while frontier:
        if len(seen) > most:
            return None
        following = []
        for node in frontier:
            for neighbour in step(node):
                if neighbour in other_seen:
                    return True
                if neighbour not in seen:
                    seen.add(neighbour)
                    following.append(neighbour)
        frontier = following
        if frontier and len(seen) > len(other_seen):
            seen, other_seen = other_seen, seen
            frontier, other_frontier = other_frontier, frontier
            step, other_step = other_step, step
    return False
