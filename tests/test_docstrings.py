"""Every public name has a numpydoc docstring: its parameters, its result and an example."""

import doctest
import importlib
import inspect
import pkgutil
import re
from functools import cached_property

import matplotlib.pyplot as plt
import networkx as nx
import pytest
from numpydoc.docscrape import NumpyDocString
from sklearn.base import BaseEstimator

import posetiso
from posetiso import catalogue, estimators, losses, plot, shapes

#: Users receive these from the library and never build them, so they list attributes instead.
RESULTS = (posetiso.Fit, posetiso.Band, posetiso.Split, posetiso.Summary, catalogue.Instance)


def public_objects():
    for module in (posetiso, losses, shapes, estimators, plot, catalogue):
        for name in module.__all__:
            if not inspect.ismodule(item := getattr(module, name)):
                yield f"{module.__name__}.{name}", item


def documented_elsewhere(kind):
    """Return the names of the members that a base class documents, ours or another library's."""
    if issubclass(kind, losses.Loss) and kind is not losses.Loss:
        return set(dir(kind))  # what a loss adds to Loss is for the solvers
    bases = (nx.DiGraph, BaseEstimator, posetiso.Poset)
    inherited = (dir(base) for base in bases if base is not kind and issubclass(kind, base))
    return {"of_domain"}.union(*inherited)  # of_domain builds a poset from internal parts


def own_members(kind):
    """Yield the public methods and properties that this package adds to a class."""
    for name in sorted(set(dir(kind)) - documented_elsewhere(kind)):
        if name.startswith("_"):
            continue
        member = inspect.getattr_static(kind, name)
        if isinstance(member, property | cached_property):
            member = member.fget if isinstance(member, property) else member.func
            is_method = False
        else:
            member, is_method = getattr(kind, name), True
        if inspect.isroutine(member) and str(getattr(member, "__module__", "")).startswith(
            "posetiso"
        ):
            yield name, member, is_method


def parameter_faults(item, sections):
    actual = [name for name in inspect.signature(item).parameters if name not in ("self", "cls")]
    entries = sections["Parameters"]
    listed = [name.strip(" *\\") for entry in entries for name in entry.name.split(",")]
    if sorted(listed) != sorted(actual):
        yield f"Parameters should list {actual}, and lists {listed}"
    for entry in entries:
        if not entry.type or not entry.desc:
            yield f"the parameter {entry.name} needs a type and a description"


def faults(item, shown_elsewhere=False):
    """Yield what the docstring of a function, a method or a class lacks."""
    sections = NumpyDocString(inspect.getdoc(item) or "")
    if not sections["Summary"]:
        yield "no summary"
    if item in RESULTS:
        if not sections["Attributes"]:
            yield "no Attributes"
    elif not (inspect.isclass(item) and issubclass(item, Exception)):
        yield from parameter_faults(item, sections)
    if inspect.isroutine(item):
        returns = inspect.signature(item).return_annotation not in (None, "None")
        if returns and not (sections["Returns"] or sections["Yields"]):
            yield "no Returns"
    if not shown_elsewhere and not any(">>>" in line for line in sections["Examples"]):
        yield "no Examples"


def member_faults(kind):
    """Yield what the members of a class lack. The class's own example may stand for a method's."""
    example = "\n".join(NumpyDocString(inspect.getdoc(kind) or "")["Examples"])
    for name, member, is_method in own_members(kind):
        if is_method:
            shown = re.search(rf"\.{name}\(", example) is not None
            yield from (f"{name}: {fault}" for fault in faults(getattr(kind, name), shown))
        elif not inspect.getdoc(member):
            yield f"{name}: no summary"


PUBLIC = dict(public_objects())


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_documented(name):
    item = PUBLIC[name]
    found = [*faults(item), *(member_faults(item) if inspect.isclass(item) else ())]
    assert not found, "\n".join(found)


def test_the_check_finds_what_is_missing():
    def halve(number, exactly=False) -> float:
        """Halve a number.

        Parameters
        ----------
        number : float
        """

    assert list(faults(halve)) == [
        "Parameters should list ['number', 'exactly'], and lists ['number']",
        "the parameter number needs a type and a description",
        "no Returns",
        "no Examples",
    ]


def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    modules = [info.name for info in pkgutil.walk_packages(posetiso.__path__, "posetiso.")]
    results = [doctest.testmod(importlib.import_module(name)) for name in modules]
    plt.close("all")
    assert sum(r.failed for r in results) == 0 < sum(r.attempted for r in results)
