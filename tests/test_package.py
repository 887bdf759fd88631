import ast
import sys
from pathlib import Path

import numpy as np
import pytest
from scripts import python

import posetiso

PACKAGE = Path(posetiso.__file__).parent
#: A module may import only from its own line and later ones.
LAYERS = [
    ["__main__", "__init__", "loading"],
    ["estimators", "plot", "catalogue"],
    ["table"],
    ["regression", "projection"],
    ["privacy"],
    ["privacy.methods"],
    ["privacy.additive"],
    ["privacy.estimate"],
    ["privacy.core"],
    ["bands", "smoothing", "distribution"],
    ["solvers"],
    ["fit"],
    ["views", "storage"],
    ["summary", "data", "columns"],
    ["losses", "shapes", "order"],
    ["containers"],
    ["_support"],
]


def layer_of(parts):
    depth = {name: k for k, layer in enumerate(LAYERS) for name in layer}
    return depth.get(".".join(parts[:2]), depth.get(parts[0]))


def test_imports_point_one_way():
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                module = [*parts[: -node.level], *(node.module.split(".") if node.module else ())]
                for alias in node.names:
                    assert layer_of([*module, alias.name]) >= layer_of(parts), path


def test_loose_modules_are_public():
    assert {path.name for path in PACKAGE.glob("_*.py")} == {"__init__.py", "__main__.py"}


def test_importing_and_small_fits_load_nothing_heavy():
    python("""
import sys, posetiso as p
heavy = {"numba", "ortools", "matplotlib", "sklearn", "pandas", "narwhals"}
assert not (heavy | {"scipy"}) & sys.modules.keys()
p.isotonic_regression(p.Grid(3, 3), y=range(9))
p.isotonic_regression(p.Poset([(0, 1), (0, 2)]), y=[3, 2, 1], loss="absolute")
p.private_isotonic_regression(p.TotalOrder(9), [1], [1], epsilon=9, bounds=(0, 1), method="slope")
assert not heavy & sys.modules.keys()
""")


@pytest.mark.parametrize(
    ("missing", "module", "extra"),
    [("matplotlib", "plot", "plot"), ("sklearn", "estimators", "sklearn")],
)
def test_a_missing_extra_is_named(missing, module, extra):
    code = f"import sys; sys.modules[{missing!r}] = None\ntry: import posetiso.{module}\n"
    assert f'pip install "posetiso[{extra}]"' in python(code + "except ImportError as e: print(e)")


def test_a_clash_with_highspy_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy", object())
    monkeypatch.setitem(sys.modules, "ortools.graph.python.max_flow", None)
    with pytest.raises(
        ImportError, match="after this version of highspy.*--upgrade 'highspy>=1.16'"
    ):
        posetiso.isotonic_regression(posetiso.Grid(2, 2), y=range(4), solver="min_cut")


def test_progress_is_shown_only_on_request(capsys):
    poset, y = posetiso.Grid(3, 3, 3), np.arange(27.0) % 5
    posetiso.isotonic_regression(poset, y=y)
    assert capsys.readouterr().err == ""
    posetiso.isotonic_regression(poset, y=y, progress=True)
    assert "elements open" in capsys.readouterr().err
    options = {"epsilon": 1, "bounds": (0, 5), "stages": 2, "progress": True}
    posetiso.private_isotonic_regression(poset, None, y, **options)
    assert "stage 2 of 2" in capsys.readouterr().err


def test_a_progress_bar_in_a_notebook_without_widgets_gives_no_warning():
    python("""
import sys, types, warnings, posetiso as p
sys.modules["ipywidgets"] = None
shell = types.SimpleNamespace(config={"IPKernelApp": {}})
sys.modules["IPython"] = types.SimpleNamespace(get_ipython=lambda: shell)
warnings.simplefilter("error")
p.isotonic_regression(p.Grid(2, 2), y=range(4), progress=True)
""")
