"""When a kernel is compiled, and what becomes of its cache."""

import importlib
import io
import math
import pkgutil
import sys

import numpy as np
import pytest
from scripts import python

import posetiso
from posetiso import (
    Grid,
    Poset,
    TotalOrder,
    isotonic_regression,
    private_isotonic_regression,
    shapes,
)
from posetiso.__main__ import jobs, main
from posetiso._support import compiler, kernels
from posetiso._support.kernels import Kernel

HELPER = "from posetiso._support.kernels import helper\n@helper\ndef step(v): return v + {}\n"
KERNEL = """
from posetiso._support.kernels import kernel
from steps import step
@kernel(small=0, compile_seconds=0)
def stepped(values): return step(values[0])
"""


def package_kernels():
    for module in pkgutil.walk_packages(posetiso.__path__, "posetiso."):
        importlib.import_module(module.name)
    return [kernel for kernel in Kernel.instances if kernel.__module__.startswith("posetiso.")]


@pytest.fixture
def new_kernel(tmp_path, monkeypatch):
    """Return a maker of one kernel, each time as a new process would find it."""
    import numba

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(kernels, "SMALL_SECONDS", math.inf)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(Kernel, "instances", [])
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "stepping.py").write_text(KERNEL)

    def make(amount=1):
        (tmp_path / "steps.py").write_text(HELPER.format(amount))
        for name in ("steps", "stepping"):
            monkeypatch.delitem(sys.modules, name, raising=False)
        importlib.invalidate_caches()
        return importlib.import_module("stepping").stepped

    return make


def hits(kernel):
    assert kernel(np.zeros(1, int)) == 1
    return sum(kernel.compiled.stats.cache_hits.values())


@pytest.mark.parametrize("place", ["chosen", "beside the source", "user"])
def test_the_cache_is_found_where_numba_keeps_it(place, new_kernel, tmp_path, monkeypatch):
    if place != "chosen":
        monkeypatch.delenv("NUMBA_CACHE_DIR")
        monkeypatch.setattr("numba.config.CACHE_DIR", "")
    if place == "user":
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
        (tmp_path / "__pycache__").touch()
    first = new_kernel()
    assert not first.is_cached and not hits(first)
    second = new_kernel()
    assert second.is_cached and second.pays(0) and hits(second)


def test_a_cached_kernel_notices_an_edit_to_a_helper_in_another_file(new_kernel):
    hits(new_kernel())
    edited = new_kernel(20)
    assert not edited.is_cached and edited(np.zeros(1, int)) == 20


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("content", [b"", bytes(500), b"\x80\x04\x8c\x01\xff."])
def test_a_cache_that_cannot_be_read_is_replaced(suffix, content, new_kernel, tmp_path):
    hits(new_kernel())
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(content)
    assert [hits(new_kernel()) for _ in range(3)] == [0, 0, 1]


@pytest.mark.parametrize("broken", ["tempfile.TemporaryFile", "os.replace"])
def test_a_kernel_runs_with_nowhere_to_write(broken, new_kernel, tmp_path, monkeypatch):
    def refuse(*args, **kwargs):
        raise PermissionError

    monkeypatch.setattr(broken, refuse)
    assert not hits(new_kernel()) and not list(tmp_path.rglob("*.nbi"))


def test_a_kernel_is_rented_until_the_rent_reaches_its_price(new_kernel, monkeypatch):
    clock = iter(range(1000))
    monkeypatch.setattr(kernels.time, "thread_time", lambda: next(clock))  # a second for each call
    monkeypatch.setattr(kernels, "SMALL_SECONDS", 1)
    monkeypatch.setattr(kernels, "STARTUP_SECONDS", 0)
    kernel = new_kernel()
    kernel.compile_seconds, compiled = 3.5, []
    for _ in range(5):
        kernel(np.zeros(1, int))
        compiled.append(kernel.compiled is not None)
    assert compiled == [False, False, False, True, True]


@pytest.mark.parametrize("where", ["terminal", "notebook", "pipe"])
def test_a_long_compilation_is_announced_to_people_only(where, new_kernel, monkeypatch):
    members = {"isatty": lambda _: where == "terminal"}
    members["__module__"] = "ipykernel.iostream" if where == "notebook" else "io"
    monkeypatch.setattr(sys, "stderr", type("Stream", (io.StringIO,), members)())
    for _ in range(2):  # the second comes from the cache
        kernel = new_kernel()
        kernel.compile_seconds = 6
        hits(kernel)
    assert sys.stderr.getvalue().count("python -m posetiso compile") == (where != "pipe")


def test_no_notice_depends_on_private_rows():
    sees_rows = ("posetiso.privacy", "posetiso.solvers.line.prefix", "posetiso.order")
    for kernel in package_kernels():
        if kernel.__module__.startswith(sees_rows):
            assert kernel.compile_seconds < kernels.ANNOUNCED_SECONDS


@pytest.mark.parametrize("module", ["numba.core.decorators", "numba.np.linalg"])
def test_ctrl_c_while_numba_starts_spoils_no_later_fit(module):
    code = f"""
import signal, sys, posetiso as p
class Interrupt:
    def find_spec(self, name, path=None, target=None):
        if name == {module!r}:
            sys.meta_path.remove(self)
            signal.raise_signal(signal.SIGINT)
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Interrupt())
p._support.kernels.Kernel.is_eager = True
try:
    p.Poset([(0, 1)]).height()
except KeyboardInterrupt:
    print(p.Poset([(0, 1)]).height())
"""
    assert python(code) == "2\n"


def test_the_compile_command_reaches_every_kernel(monkeypatch):
    reached, call = set(), Kernel.__call__

    def noted(kernel, *args):
        reached.add(kernel)
        return call(kernel, *args)

    monkeypatch.setattr(Kernel, "__call__", noted)
    monkeypatch.setattr(Kernel, "pays", lambda kernel, seconds: True)
    for job in jobs().values():
        job()
    missed = [kernel.function for kernel in package_kernels() if kernel not in reached]
    assert missed == [], "add a job to posetiso/__main__.py"


@pytest.mark.parametrize("can_write", [True, False])
def test_the_compile_command_fills_the_cache_or_fails(can_write, new_kernel, monkeypatch):
    kernel = new_kernel()
    monkeypatch.setattr(kernels, "SMALL_SECONDS", 0)
    monkeypatch.setattr(Kernel, "is_eager", False)
    monkeypatch.setattr("posetiso.__main__.jobs", lambda: {"one": lambda: hits(kernel)})
    monkeypatch.setattr(sys, "argv", ["posetiso", "compile"])
    kernel.compile_seconds = 100
    if can_write:
        main()
    else:
        monkeypatch.setattr("os.replace", lambda *_: open("/", "w"))  # noqa: SIM115
        with pytest.raises(SystemExit, match="1"):
            main()
    assert compiler.is_cached(kernel.function) == can_write


def small_fits():
    rng = np.random.default_rng(0)
    x, y = rng.integers(0, 6, (150, 3)), rng.random(150)
    for poset, rows in [(Grid(6, 6), x[:, :2]), (Grid(6, 6, 6), x), (Poset.from_points(x), x)]:
        yield poset.width()
        for loss in ("squared", "absolute"):
            yield isotonic_regression(poset, rows, y, loss=loss).values.tolist()
    private = {"epsilon": 1, "bounds": (0, 1), "random_state": 0}
    for loss in ("squared", "absolute"):
        options = {"method": "antichain", "loss": loss, **private}
        yield private_isotonic_regression(TotalOrder(6), x[:, 0], y, **options).values.tolist()
    for method in ("antichain", "slope", "baseline", "cells", "chains"):
        fit = private_isotonic_regression(Grid(6, 6), x[:, :2], y, method=method, **private)
        yield fit.values.tolist()
    for shape in (shapes.Lipschitz(0.01), shapes.PiecewiseConstant(2)):
        yield isotonic_regression(TotalOrder(150), y=y + np.arange(150) / 99, shape=shape)[70]
    for width in (2, 3):
        fit = isotonic_regression(Grid(*[2**40] * width), x[:, :width], y)
        yield fit.predict(x[:, -width:]).tolist()
    yield list(Poset(Grid(4, 4)).hasse_diagram().edges)


def test_interpreted_and_compiled_kernels_give_the_same_bits(monkeypatch):
    monkeypatch.setattr(Kernel, "is_eager", True)
    compiled = list(small_fits())
    monkeypatch.setattr(Kernel, "pays_for", lambda kernel, size: False)
    for kernel in package_kernels():
        monkeypatch.setattr(kernel, "compiled", None)
    assert list(small_fits()) == compiled
