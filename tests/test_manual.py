"""Every snippet and example script runs."""

import os
import re
import runpy
import subprocess
import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import networkx as nx
import pytest

import posetiso

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
MODULES = ("losses", "shapes", "estimators", "plot", "catalogue")
NUMBER = re.compile(r"\d+\.?\d*")
run_snippets = runpy.run_path(str(ROOT / "docs" / "refresh.py"))["run_snippets"]
#: Each script, with options that keep it short, and something that it must print.
SCRIPTS = {
    "quickstart.py": ("", "cost of privacy"),
    "gallery.py": ("", "Saved"),
    "diamonds.py": ("", "gradient boosting"),
    "calibration.py": ("", "Brier score after"),
    "theory.py": ("--runs 1 --points 2", "baseline against epsilon n: slope -"),
    "opendp_composition.py": ("", "epsilon = 1.00"),
    "dask_parquet.py": ("", "private: $"),
    "hierarchy.py": ("", "after projection"),
    "benchmarks/bands.py": ("widths --runs 1 --rows 2000", "32 x 32"),
    "benchmarks/distribution.py": ("simulation --repeats 8", "published"),
    "benchmarks/first_call.py": ("--runs 1", "3,000 points"),
    "benchmarks/mixed_tables.py": ("--rows 3000", "Poset.product"),
    "benchmarks/hierarchies.py": ("--shrink 100 --patterns trend", "agree"),
    "benchmarks/prediction.py": ("mtcars", "geometric mean"),
    "benchmarks/whole_tables.py": ("Births78", "geometric mean"),
    "benchmarks/private_tables.py": ("SLID", "| mean |"),
    "benchmarks/wide_tables.py": ("--rows 3000 --parquet", "peak memory"),
    "benchmarks/smoothing.py": ("--tables mixed --rows 300 --runs 0", "| mixed | 300 |"),
    "benchmarks/graphs.py": ("--edges 2000", "hasse_diagram"),
    "benchmarks/page.py": ("--no-browser", "19,034 terms"),
    "benchmarks/robustness.py": ("dense cautious --cases 1 --runs 1", "geometric mean"),
    "benchmarks/people.py": ("--runs 2 --rows 2000", "excess risk"),
    "benchmarks/accuracy.py": ("--scenarios 4 --runs 1", "geometric mean"),
    "benchmarks/speed.py": ("chain antichains --patterns trend", "agree"),
    "benchmarks/scale.py": ("--shrink 1000 --patterns trend", "points in 4-D"),
    "benchmarks/out_of_core.py": ("--partitions 3 --rows 2000 --fits people", "6,000 rows"),
}


def page_id(page):
    return page.relative_to(ROOT).as_posix()


def assert_same_output(printed, shown):
    """Compare words exactly, and numbers to within a last digit or 2%, as platforms may differ."""
    assert NUMBER.sub(" ", printed).split() == NUMBER.sub(" ", shown).split()
    for ours, theirs in zip(NUMBER.findall(printed), NUMBER.findall(shown), strict=True):
        decimals = len(theirs.partition(".")[2])
        last_digit = 1.01 * 10**-decimals if decimals else 0
        assert float(ours) == pytest.approx(float(theirs), rel=0.02, abs=last_digit)


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_a_page_runs_as_shown(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.close("all")
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        for snippet, printed, figure in run_snippets(page.read_text("utf-8"), page.name):
            if snippet["output"] is not None:
                assert_same_output(printed, snippet["output"])
            assert figure or not snippet["picture"]


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


@pytest.mark.slow
@pytest.mark.parametrize("script", SCRIPTS)
def test_an_example_runs(script, tmp_path):
    options, expected = SCRIPTS[script]
    command = [sys.executable, ROOT / "examples" / script, *options.split()]
    env = os.environ | {"OMP_NUM_THREADS": "1"}
    run = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert expected in run.stdout


def test_no_example_is_left_out():
    scripts = {p.relative_to(ROOT / "examples").as_posix() for p in ROOT.glob("examples/**/*.py")}
    modules = {
        f"benchmarks/{name}.py" for name in ("hard_cases", "measure", "ontology", "scenarios")
    }
    assert scripts - modules == SCRIPTS.keys()


def test_the_promise_names_all_that_is_public():
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    modules = [getattr(posetiso, name) for name in MODULES]
    names = [name for module in (posetiso, *modules) for name in module.__all__]
    for kind in (
        posetiso.Poset,
        posetiso.Fit,
        posetiso.Band,
        posetiso.Summary,
        posetiso.PrivacyBudget,
    ):
        names += [name for name in vars(kind).keys() - dir(nx.DiGraph) if name[0] != "_"]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", text)] == []


def test_the_reference_has_a_page_for_all_that_is_public():
    text = (ROOT / "docs" / "reference.rst").read_text(encoding="utf-8")
    modules = [getattr(posetiso, name) for name in MODULES]
    names = [name for module in (posetiso, *modules) for name in module.__all__]
    listed = re.findall(r"^   (\w+)$", text, re.MULTILINE)
    assert sorted(listed) == sorted(["api", *(name for name in names if name not in MODULES)])


def test_the_paper_page_names_tests_that_exist():
    source = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("tests/**/*.py"))
    named = re.findall(r"`(test_\w+)`", (ROOT / "docs" / "paper.md").read_text(encoding="utf-8"))
    assert named and [name for name in named if f"def {name}(" not in source] == []


@pytest.mark.parametrize("page", ["architecture.md", "paper.md", "privacy.md", "proofs.md"])
def test_a_page_names_files_that_exist(page):
    paths = [*ROOT.glob("posetiso/**/*"), *ROOT.glob("tests/**/*")]
    named = re.findall(r"`([\w/]+(?:\.py|/))`", (ROOT / "docs" / page).read_text(encoding="utf-8"))
    assert named and [name for name in named if not any(p.match(name) for p in paths)] == []
