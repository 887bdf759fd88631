"""Rules about the whole package that keep it easy to find one's way in."""

import ast
from collections import defaultdict
from pathlib import Path

import networkx as nx

import posetiso

PACKAGE = Path(posetiso.__file__).parent
MODULES = sorted(PACKAGE.rglob("*.py"))
TREES = {path.relative_to(PACKAGE): ast.parse(path.read_text(encoding="utf-8")) for path in MODULES}


def imports():
    """Yield each importing module and what it imports, as paths within the package."""
    for path, tree in TREES.items():
        importer = path.with_suffix("").parts
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.level:
                source = (*importer[: -node.level], *filter(None, (node.module or "").split(".")))
                for alias in node.names:
                    yield importer, module_of((*source, alias.name))


def module_of(parts):
    """Return the module that a dotted path names, or else the one that holds that name."""
    path = PACKAGE.joinpath(*parts)
    if path.is_dir():
        return (*parts, "__init__")
    return parts if path.with_suffix(".py") in MODULES else module_of(parts[:-1])


def cycles(pairs):
    """Within each folder, find the modules and subpackages that import each other.

    An import counts between the two entries of the innermost folder that holds both of its ends.
    """
    graph = nx.DiGraph()
    for importer, imported in pairs:
        depth = 1
        while depth < len(importer) and importer[:depth] == imported[:depth]:
            depth += 1
        graph.add_edge(".".join(importer[:depth]), ".".join(imported[:depth]))
    return [sorted(group) for group in nx.strongly_connected_components(graph) if len(group) > 1]


def test_no_package_or_module_imports_one_that_imports_it():
    found = list(imports())
    assert cycles(found) == []
    upward = ("order", "algorithms", "dag"), ("order", "domains", "axis")
    assert cycles([*found, upward]) == [["order.algorithms", "order.domains"]]


def test_no_class_name_is_used_twice():
    files_of = defaultdict(list)
    for path, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef):
                files_of[node.name.lstrip("_")].append(str(path))
    assert "Poset" in files_of
    assert not {name: files for name, files in files_of.items() if len(files) > 1}
