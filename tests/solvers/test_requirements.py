import sys

import numpy as np
import pytest

from posetiso import Grid, TotalOrder, isotonic_regression, shapes
from posetiso.losses import Absolute, Custom, Huber, Squared
from posetiso.order import domain_of
from posetiso.solvers import requirements, value_grid
from posetiso.solvers.programs import lp
from posetiso.solvers.shaped import segments

CONVEX = Custom(lambda v, y: np.abs(v - y) ** 1.5, 3, convex=True)
CAPPED = Custom(lambda v, y: np.minimum(np.abs(v - y), 0.4), 1, grid=7)
LOSSES = [Squared(), Huber(0.2), Absolute(), CONVEX, CAPPED]
PIECES = [shapes.PiecewiseConstant(2), shapes.PiecewiseLinear(2, resolution=4)]
SHAPED = [(shape, loss) for shape in PIECES for loss in LOSSES]
SHAPED += [(s, loss) for s in (shapes.Lipschitz(0.1), shapes.Concave()) for loss in LOSSES[:-1]]
CASES = [(TotalOrder(8), *case) for case in SHAPED]
CASES += [(p, None, loss) for p in (TotalOrder(8), Grid(2, 4), Grid(2, 2, 2)) for loss in LOSSES]


@pytest.mark.parametrize(("poset", "shape", "loss"), CASES, ids=str)
def test_or_tools_is_demanded_exactly_where_a_fit_uses_it(poset, shape, loss, monkeypatch):
    for name in ("graph.python.max_flow", "linear_solver.python.model_builder_helper"):
        monkeypatch.setitem(sys.modules, f"ortools.{name}", None)

    def fails(call):
        try:
            call()
        except ImportError:
            return True
        return False

    y = [0.1, 0.3, 0.2, 0.6, 0.4, 0.9, 0.7, 1]
    demanded = fails(lambda: requirements.load_requirements(domain_of(poset), loss, shape))
    assert demanded == fails(lambda: isotonic_regression(poset, y=y, loss=loss, shape=shape))


@pytest.mark.parametrize(("shape", "loss"), SHAPED, ids=str)
def test_a_shaped_fit_takes_as_many_entries_as_promised(shape, loss, monkeypatch):
    monkeypatch.setattr(value_grid, "MAX_TABLE", 600)
    monkeypatch.setattr(segments, "MAX_WORK", 30_000)
    monkeypatch.setattr(segments, "WORK", 1_500)
    for module in (lp, requirements):
        monkeypatch.setattr(module, "MAX_TERMS", 400)
    count = requirements.most_shaped_sites(shape, loss)
    y = np.linspace(0, 1, count) ** 2
    options = {"loss": loss, "shape": shape, "bounds": (0, 1)}
    fit = isotonic_regression(TotalOrder(5 * count), 5 * np.arange(count), y, **options)
    assert count > 2 and fit[0] < fit[5 * count - 1]


@pytest.mark.parametrize(
    "shape", [shapes.PiecewiseLinear(2, resolution=10**5), shapes.PiecewiseLinear(10**4)], ids=str
)
def test_a_shape_that_no_data_could_afford_is_refused(shape):
    with pytest.raises(ValueError, match="fewer pieces or a lower resolution"):
        requirements.most_shaped_sites(shape, Squared())


def test_the_layer_under_model_builder_still_has_all_that_is_used():
    module = lp.simplex_module()
    assert callable(module.ModelBuilderHelper().fill_model_from_sparse_data)
    used = {"set_solver_specific_parameters", "solve", "status", "variable_values"}
    assert used <= set(dir(module.ModelSolverHelper("glop")))
    assert module.SolveStatus.OPTIMAL.name == "OPTIMAL"
