"""The core alone reaches the rows and the randomness, and refuses to overspend."""

import ast
import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import posetiso
from posetiso import TotalOrder, private_isotonic_regression
from posetiso.data.counted import Encoded, scan_of
from posetiso.order.functions import Listed
from posetiso.privacy import core
from posetiso.privacy.methods import METHODS
from posetiso.privacy.methods.plan import Outcome, Plan

PRIVACY = Path(posetiso.__file__).parent / "privacy"
#: Every package beside the core, so that a new one is guarded without being named here.
HEURISTICS = [path for path in PRIVACY.glob("*/**/*.py") if "core" not in path.parts]
#: What holds rows or randomness, or could make an account of its own.
FORBIDDEN = {"Account", "Counted", "Encoded", "Chunk", "Scan", "Source", "Summary", "Table"}
INTROSPECTION = {"vars", "getattr", "globals", "eval", "exec"}


def trespasses(source):
    found = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            found += [alias.name for alias in node.names if alias.name in FORBIDDEN]
            found += re.findall(r"core\.\w+", node.module or "")
        elif isinstance(node, ast.Attribute):
            on_self = isinstance(node.value, ast.Name) and node.value.id == "self"
            allowed = on_self or node.attr in ("_replace", "__init__")
            found += [node.attr] if node.attr.startswith("_") and not allowed else []
            found += [node.attr] if node.attr == "random" else []
        elif isinstance(node, ast.Name) and node.id in INTROSPECTION:
            found.append(node.id)
    return found


def test_methods_and_estimates_use_only_what_the_core_offers():
    assert len(HEURISTICS) > 10
    found = {path: trespasses(path.read_text("utf-8")) for path in HEURISTICS}
    assert found == {path: [] for path in HEURISTICS}
    for line in ["rows._entries", "vars(rows)", "from ..core.sums import f", "np.random.rand()"]:
        assert trespasses(line)


def attributes(source):
    nodes = ast.walk(ast.parse(source))
    return {node.attr for node in nodes if isinstance(node, ast.Attribute)}


def test_only_the_core_looks_into_a_table_or_draws():
    """The guarded names are read from the objects, so that none can be missed or go stale."""
    rows = Encoded(np.zeros((1, 1), np.int64), np.zeros(1, np.int64), 1)
    table = core.Table.scanned(scan_of(rows), core.Unit(), pooled=True)
    insides = set(vars(table)) - {"public_count", "has_labels"}
    draws = {name for name in vars(core.Source) if not name.startswith("__")}
    assert insides and all(name.startswith("_") for name in insides) and "laplace" in draws

    for path in PRIVACY.glob("*.py"):
        assert not attributes(path.read_text("utf-8")) & (insides | draws), path
    # Elsewhere, a table is only made and handed on.
    for path in PRIVACY.parent.rglob("*.py"):
        source = path.read_text("utf-8")
        if "core" not in path.parts and re.search(r"import .*\b(Table|read_table)\b", source):
            assert not attributes(source) & insides, path


def fit_with(run, monkeypatch):
    plan = type("Trial", (Plan,), {"name": "trial", "run": lambda self, rows: run(rows)})
    monkeypatch.setitem(METHODS, "trial", plan)
    options = {"epsilon": 1, "bounds": (0, 1), "method": "trial"}
    return private_isotonic_regression(TotalOrder(2), [0, 1], [0, 1], **options)


def test_the_rows_show_no_data_but_public_quantities(monkeypatch):
    def run(rows):
        public = {name: getattr(rows, name) for name in dir(rows) if not name.startswith("_")}
        data = {name for name, value in public.items() if not callable(value)}
        assert data == {"count", "domain", "remaining"}
        residuals = rows.beside_model([np.arange(2)])
        assert all(callable(getattr(residuals, name)) or name[0] == "_" for name in dir(residuals))
        return Outcome(Listed(np.zeros(2)))

    assert fit_with(run, monkeypatch).method == "trial"


@pytest.mark.parametrize(
    "greedy",
    [
        lambda rows: rows.label_sums(rows.remaining + Fraction(1, 10**30)),
        lambda rows: [rows.counts(Fraction(2, 5)) for _ in range(3)],
        lambda rows: [rows.binned([np.array([0])]).tree([0], 0, Fraction(2, 3)) for _ in range(2)],
        lambda rows: rows.bisection("slope", None, 4, 2 * rows.remaining),
        lambda rows: [rows.beside_model([[0, 1]]).histogram([0], Fraction(2, 3)) for _ in range(2)],
    ],
)
def test_a_method_that_asks_for_too_much_is_refused(greedy, monkeypatch):
    with pytest.raises(core.OverspendError, match="only .* remains"):
        fit_with(greedy, monkeypatch)


@pytest.mark.parametrize("epsilon", [Fraction(-1), Fraction(0), 0.5])
def test_a_charge_cannot_refund_or_round(epsilon, monkeypatch):
    with pytest.raises(ValueError, match="positive Fraction"):
        fit_with(lambda rows: rows.counts(epsilon), monkeypatch)
