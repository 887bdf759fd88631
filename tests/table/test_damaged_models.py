"""A saved estimator whose parts do not fit together is refused."""

import json

import numpy as np
import pandas as pd
import pytest

from posetiso import Poset, load
from posetiso.estimators import IsotonicDistribution, IsotonicRegressor, PrivateIsotonicRegressor

GRADES, JOBS = ["poor", "fair", "good"], Poset([("a", "b"), ("a", "c")])
X = pd.DataFrame(
    {"grade": pd.Categorical(GRADES * 4, GRADES, ordered=True), "size": [0, 1, 2, 3] * 3}
)
MIXED = X.assign(job=list("aabc") * 3, town=["Hull", "York", None] * 4)
MODELS = {
    "line": lambda: IsotonicRegressor().fit(X[["grade"]], range(12)),
    "points": lambda: IsotonicRegressor().fit(X, range(12)),
    "rows": lambda: IsotonicRegressor([1, -1, JOBS, 0], "absolute", missing="separate").fit(
        MIXED, range(12)
    ),
    "private": lambda: PrivateIsotonicRegressor(1, [GRADES, (0, 3)], (0, 12)).fit(X, range(12)),
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("model", "path", "value"),
    [
        ("line", "fit poset axes 0 numbers 0", -7),
        ("line", "fit poset axes 0 numbers 1", 0.5),
        ("line", "columns 0 increasing", False),
        ("line", "columns 0 categories", ["poor", "fair"]),
        ("points", "fit poset points 0 0", -7),
        ("points", "columns 1 increasing", None),
        ("points", "columns 1 name", "grade"),
        ("points", "columns 1", ...),
        ("rows", "columns 2 upper 1", 1),
        ("rows", "columns 3 blanks", False),
        ("rows", "fit poset columns 2 0", 9),
        ("rows", "entries", None),
        ("rows", "entries y 0", ...),
        ("private", "columns 1", ...),
        ("private", "columns 0 categories", ["good", "fair", "poor"]),
        ("private", "columns 1 increasing", False),
        ("private", "columns 1 blanks", True),
    ],
)
def test_a_model_that_does_not_match_its_columns_is_refused(model, path, value, tmp_path):
    file = tmp_path / "model.json"
    MODELS[model]().save(file)
    load(file)
    document = json.loads(file.read_text())
    *parents, last = (int(key) if key.isdigit() else key for key in path.split())
    item = document["content"]
    for key in parents:
        item = item[key]
    if value is ...:
        del item[last]
    else:
        item[last] = value
    file.write_text(json.dumps(document))
    with pytest.raises(ValueError, match="is damaged"):
        load(file)


def test_no_distribution_function_that_falls_is_loaded(tmp_path):
    rng, file = np.random.default_rng(0), tmp_path / "model.json"
    rows = rng.random((40, 2))
    IsotonicDistribution().fit(rows, rng.normal(rows.sum(axis=1), 0.3)).save(file)
    text, refused = file.read_text(), 0
    for k in range(len(json.loads(text)["content"]["distributions"]["value"])):
        document = json.loads(text)
        document["content"]["distributions"]["value"][k] = rng.random()
        file.write_text(json.dumps(document))
        try:
            model = load(file)
        except ValueError:
            refused += 1
        else:
            assert (np.diff(model.cdf(rows, model.thresholds_)) >= 0).all()
    assert refused > 20
