"""The side of a poset that faces NetworkX: a DiGraph made from a domain, entry by entry."""
