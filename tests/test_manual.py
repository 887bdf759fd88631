"""Every snippet and example script runs."""

import os
import re
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import networkx as nx
import pytest

import posetiso

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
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
    "benchmarks/hierarchies.py": ("--shrink 100 --patterns trend", "agree"),
    "benchmarks/prediction.py": ("mtcars", "geometric mean"),
    "benchmarks/graphs.py": ("--edges 2000", "hasse_diagram"),
    "benchmarks/page.py": ("--no-browser", "19,034 terms"),
    "benchmarks/robustness.py": ("dense cautious --cases 1 --runs 1", "geometric mean"),
    "benchmarks/people.py": ("--runs 2 --rows 2000", "excess risk"),
    "benchmarks/accuracy.py": ("--scenarios 4 --runs 1", "geometric mean"),
    "benchmarks/speed.py": ("chain antichains --patterns trend", "agree"),
    "benchmarks/scale.py": ("--shrink 1000 --patterns trend", "points in 4-D"),
    "benchmarks/out_of_core.py": ("--partitions 3 --rows 2000 --fits people", "6,000 rows"),
}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_runs_and_its_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {}
    for snippet in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(compile(snippet, page.name, "exec"), names)
    plt.close("all")
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            plain = target.read_text("utf-8").lower().replace("`", "")
            assert f"# {anchor.replace('-', ' ')}" in plain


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


def test_the_reference_names_all_that_is_public():
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    modules = [
        getattr(posetiso, name) for name in ("losses", "shapes", "estimators", "plot", "catalogue")
    ]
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


def test_the_paper_page_names_tests_that_exist():
    source = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("tests/**/*.py"))
    named = re.findall(r"`(test_\w+)`", (ROOT / "docs" / "paper.md").read_text(encoding="utf-8"))
    assert named and [name for name in named if f"def {name}(" not in source] == []
