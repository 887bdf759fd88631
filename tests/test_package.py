import ast
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import posetiso
from posetiso._support import kernels

PACKAGE = Path(posetiso.__file__).parent
#: A module may import only from its own line and later ones.
LAYERS = [
    ["__init__", "loading"],
    ["estimators", "plot", "catalogue"],
    ["regression", "projection"],
    ["privacy"],
    ["privacy.methods"],
    ["privacy.estimate"],
    ["privacy.core"],
    ["bands", "smoothing", "distribution"],
    ["solvers"],
    ["fit"],
    ["views", "storage"],
    ["summary", "data"],
    ["losses", "shapes", "order"],
    ["containers"],
    ["_support"],
]


def python(code, **env):
    run = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | env
    )
    assert run.returncode == 0, run.stderr
    return run.stdout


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
    assert [path.name for path in PACKAGE.glob("_*.py")] == ["__init__.py"]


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
    with pytest.raises(ImportError, match="after highspy.*solver='auto'"):
        posetiso.isotonic_regression(posetiso.Grid(2, 2), y=range(4), solver="min_cut")


def test_kernels_are_cached_and_work_with_no_cache_or_a_damaged_one(tmp_path):
    code = "import posetiso as p; print(p.Poset(p.TotalOrder(30_000)).height())"
    assert python(code, NUMBA_CACHE_DIR=str(tmp_path)) == "30000\n"
    assert list(tmp_path.rglob("*.nbi"))
    read_only = (
        "import tempfile\ndef refuse(**k): raise PermissionError\ntempfile.TemporaryFile = refuse\n"
    )
    assert python(read_only + code, NUMBA_CACHE_DIR=str(tmp_path / "other")) == "30000\n"
    assert not list((tmp_path / "other").rglob("*.nbi"))
    assert [index.write_bytes(b"") for index in tmp_path.rglob("*.nbi")]
    assert python(code, NUMBA_CACHE_DIR=str(tmp_path)) == "30000\n"


def test_interpreted_and_compiled_kernels_agree():
    code = """
import numpy as np, posetiso as p
p._support.kernels.PATIENCE = {}
rng = np.random.default_rng(0)
x, y = rng.integers(0, 6, (150, 3)), rng.random(150)
for poset, rows in [(p.Grid(6, 6), x[:, :2]), (p.Grid(6, 6, 6), x), (p.Poset.from_points(x), x)]:
    for loss in ("squared", "absolute"):
        print(p.isotonic_regression(poset, rows, y, loss=loss).values.tolist(), poset.width())
for loss in ("squared", "absolute"):
    options = dict(epsilon=1, bounds=(0, 1), method="antichain", loss=loss, random_state=0)
    print(p.private_isotonic_regression(p.TotalOrder(6), x[:, 0], y, **options).values.tolist())
for method in ("antichain", "slope", "baseline"):
    options = dict(epsilon=1, bounds=(0, 1), method=method, random_state=0)
    print(p.private_isotonic_regression(p.Grid(6, 6), x[:, :2], y, **options).values.tolist())
for shape in (p.shapes.Lipschitz(0.01), p.shapes.PiecewiseConstant(2)):
    print(p.isotonic_regression(p.TotalOrder(150), y=y + np.arange(150) / 99, shape=shape)[70])
for width in (2, 3):
    print(p.isotonic_regression(p.Grid(*[2**40] * width), x[:, :width], y).predict(x[:, -width:]))
print(p.Poset(p.Grid(4, 4)).hasse_diagram().edges)
"""
    assert python(code.format(1e9)) == python(code.format(0))


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_interrupts_a_kernel_that_is_still_running():
    release, finished = threading.Event(), []

    def job(first, stop):
        if first == 0:
            os.kill(os.getpid(), signal.SIGINT)
        finished.append(release.wait(60))

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            kernels.over_blocks(job, np.array([0, 10**6]))
        assert not finished
    finally:
        release.set()
        signal.signal(signal.SIGINT, previous)


def test_progress_is_shown_only_on_request(capsys):
    poset, y = posetiso.Grid(3, 3, 3), np.arange(27.0) % 5
    posetiso.isotonic_regression(poset, y=y)
    assert capsys.readouterr().err == ""
    posetiso.isotonic_regression(poset, y=y, progress=True)
    assert "elements open" in capsys.readouterr().err
    options = {"epsilon": 1, "bounds": (0, 5), "stages": 2, "progress": True}
    posetiso.private_isotonic_regression(poset, None, y, **options)
    assert "stage 2 of 2" in capsys.readouterr().err
