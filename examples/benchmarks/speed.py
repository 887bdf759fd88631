"""posetiso beside its peers: the same input, the same answer, time ratios and peak memory.

Peers are optional: pip install osqp clarabel scikit-learn, and Debian's r-cran-iso. Each job runs
in a process of its own. A time is the best of several runs after a warm-up; a slow call runs once.
"""

import argparse
import importlib.util
import multiprocessing
import shutil
import subprocess
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import networkx as nx
import numpy as np
from measure import PATTERNS, labels, peak_memory
from scipy import optimize, sparse

import posetiso
from posetiso import Grid, Poset, TotalOrder, isotonic_regression, private_isotonic_regression


class Missing(Exception):
    pass


def need(*modules):
    for module in modules:
        if importlib.util.find_spec(module) is None:
            raise Missing(module)


def best_time(call, budget=1.5):
    times = []
    while len(times) < 15 and sum(times) < budget:
        start = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - start)
    return min(times), result


def grid_data(shape, pattern):
    return labels(np.indices(shape).reshape(len(shape), -1).T / shape, pattern).reshape(shape)


def plain(grid):
    graph = nx.DiGraph()
    graph.add_nodes_from(grid)
    graph.add_edges_from(grid.edges)
    return graph


def rises(graph):
    return sparse.csc_matrix(nx.incidence_matrix(graph, oriented=True).T)


def clarabel_fit(matrix, y):
    import clarabel

    settings = clarabel.DefaultSettings()
    settings.verbose = False
    cone, identity = [clarabel.NonnegativeConeT(matrix.shape[0])], sparse.eye(len(y), format="csc")
    zeros = np.zeros(matrix.shape[0])
    return np.array(clarabel.DefaultSolver(identity, -y, -matrix, zeros, cone, settings).solve().x)


def osqp_fit(matrix, y):
    import osqp

    solver, zeros = osqp.OSQP(), np.zeros(matrix.shape[0])
    options = {"eps_abs": 1e-6, "eps_rel": 1e-6, "max_iter": 100_000, "verbose": False}
    solver.setup(sparse.eye(len(y), format="csc"), -y, matrix, zeros, zeros + np.inf, **options)
    return solver.solve(raise_error=True).x


def close(tolerance):
    return lambda ours, theirs: np.abs(np.ravel(ours) - np.ravel(theirs)).max() <= tolerance


# Each job returns our call, a function that gives the peer's (time, answer), and a check.


def chain(pattern):
    """10^6 values on a chain | SciPy"""
    y = grid_data((10**6,), pattern)
    ours = lambda: isotonic_regression(TotalOrder(len(y)), y=y).values
    return ours, lambda: best_time(lambda: optimize.isotonic_regression(y).x), close(1e-9)


def unsorted(pattern):
    need("sklearn")
    from sklearn.isotonic import IsotonicRegression

    x = np.random.default_rng(0).integers(0, 2**32, 10**6)
    y = labels(x[:, None] / 2**32, pattern)
    return x, y, lambda: best_time(lambda: IsotonicRegression().fit(x / 2**32, y))


def estimator(pattern):
    """estimator, 10^6 unsorted rows | scikit-learn"""
    x, y, peer = unsorted(pattern)
    from posetiso.estimators import IsotonicRegressor

    x = x / 2**32
    return (
        lambda: IsotonicRegressor().fit(x, y),
        peer,
        lambda a, b: close(1e-9)(a.predict(x), b.predict(x)),
    )


R_SCRIPT = """
y <- as.matrix(read.table("y.txt"))
seconds <- system.time(fit <- Iso::biviso(y, ncycle = 1000000))[["elapsed"]]
write(c(seconds, t(fit)), "fit.txt", ncolumns = 1)
"""


def small_grid(pattern):
    """100 x 100 grid | R Iso::biviso"""
    probe = ["Rscript", "-e", "library(Iso)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        raise Missing("R with Iso")
    y = grid_data((100, 100), pattern)

    def peer():
        with tempfile.TemporaryDirectory() as folder:
            np.savetxt(Path(folder, "y.txt"), y)
            subprocess.run(["Rscript", "-e", R_SCRIPT], cwd=folder, check=True)
            seconds, *fit = np.loadtxt(Path(folder, "fit.txt"))
        return seconds, fit

    return lambda: isotonic_regression(Grid(100, 100), y=y).values, peer, close(1e-3)


def large_grid(pattern):
    """1000 x 1000 grid | SciPy on a chain of 10^6"""
    y = grid_data((1000, 1000), pattern)

    def optimal(fit, _):
        # The peer solves another problem, so check the conditions for a projection on the cone:
        # monotone, orthogonal to the residual, and no staircase on which the residual is positive.
        best = np.zeros(1001)
        for row in y - fit:
            best = np.maximum.accumulate(best + np.r_[0, np.cumsum(row[::-1])])
        monotone = min(np.diff(fit, axis=k).min() for k in (0, 1)) >= 0
        return monotone and max(best[-1], abs((y - fit).sum()), abs(np.vdot(y - fit, fit))) < 1e-6

    return lambda: isotonic_regression(Grid(1000, 1000), y=y).values, chain(pattern)[1], optimal


def solid(pattern):
    """20 x 20 x 20 grid as a plain DAG | faster of OSQP, Clarabel"""
    need("osqp", "clarabel")
    graph, y = plain(Grid(20, 20, 20)), grid_data((20, 20, 20), pattern).ravel()

    def peer():
        matrix = rises(graph)
        runs = [best_time(lambda f=f: f(matrix, y)) for f in (osqp_fit, clarabel_fit)]
        return min(runs, key=lambda run: run[0])

    return lambda: isotonic_regression(graph, y=y).values, peer, close(5e-3)


def points(pattern):
    """3,000 points in 3-D, order included | Clarabel, given the covers"""
    need("clarabel")
    X = np.random.default_rng(0).random((3000, 3))
    y = labels(X, pattern)

    def peer():
        matrix = rises(Poset.from_points(X))
        return best_time(lambda: clarabel_fit(matrix, y))

    return lambda: isotonic_regression(Poset.from_points(X), X, y).values, peer, close(5e-3)


def absolute(pattern):
    """absolute loss, 100 x 100 grid | HiGHS"""
    y, identity = grid_data((100, 100), pattern).ravel(), sparse.eye(10**4)

    def peer():
        matrix = rises(plain(Grid(100, 100)))  # the fit is y + excess - shortfall
        system = -matrix @ sparse.hstack([identity, -identity])
        return best_time(lambda: optimize.linprog(np.ones(2 * len(y)), system, matrix @ y).fun)

    ours = lambda: isotonic_regression(Grid(100, 100), y=y, loss="absolute").values.ravel()
    return ours, peer, lambda fit, least: np.isclose(np.abs(fit - y).sum(), least, rtol=1e-7)


def width(_):
    """width of a 40 x 40 grid as a plain DAG | NetworkX"""
    graph = plain(Grid(40, 40))

    def peer():
        pairs = nx.Graph(((0, u), (1, v)) for u, v in nx.transitive_closure_dag(graph).edges)
        matching = nx.bipartite.hopcroft_karp_matching(pairs, [n for n in pairs if n[0] == 0])
        return len(graph) - len(matching) // 2

    return lambda: Poset(graph).width(), lambda: best_time(peer), close(0)


def antichains(_):
    """antichains of a 9 x 9 grid as a plain DAG | NetworkX"""
    graph = plain(Grid(9, 9))
    peer = lambda: best_time(lambda: list(nx.antichains(graph)))
    same = lambda a, b: len(a) == len(b) and set(map(frozenset, a)) == set(map(frozenset, b))
    return lambda: list(Poset(graph).antichains()), peer, same


def private(pattern, method):
    x, y, peer = unsorted(pattern)
    options = {"epsilon": 1, "bounds": (np.floor(y.min()), np.ceil(y.max())), "method": method}

    def near(ours, theirs):  # a private fit is meant to be close, not equal
        errors = ours.predict(x) - y, theirs.predict(x / 2**32) - y
        return 0 <= np.mean(errors[0] ** 2 - errors[1] ** 2) < 1e-3 * np.ptp(options["bounds"]) ** 2

    return lambda: private_isotonic_regression(TotalOrder(2**32), x, y, **options), peer, near


def private_auto(pattern):
    """private auto, 10^6 rows | scikit-learn, not private"""
    return private(pattern, "auto")


def private_antichain(pattern):
    """private antichain, 10^6 rows | scikit-learn, not private"""
    return private(pattern, "antichain")


JOBS = [chain, estimator, small_grid, large_grid, solid, points, absolute, width, antichains]
JOBS += [private_auto, private_antichain]


def run(job, pattern):
    try:
        ours, peer, agree = job(pattern)
    except Missing as missing:
        return True, f"skipped: {missing} is not installed"
    ours()
    (seconds, answer), memory = best_time(ours), peak_memory()
    peer_seconds, peer_answer = peer()
    agreed = bool(agree(answer, peer_answer))
    return agreed, (
        f"{1e3 * seconds:9.1f} ms {1e3 * peer_seconds:9.1f} ms {peer_seconds / seconds:9.2f}x"
        f" {memory:6.0f} MB {peak_memory():6.0f} MB  {'agree' if agreed else 'DISAGREE'}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", help=", ".join(job.__name__ for job in JOBS))
    parser.add_argument("--patterns", nargs="+", choices=PATTERNS, default=PATTERNS)
    args = parser.parse_args()
    print(f"posetiso {posetiso.__version__}: our time, the peer's, theirs / ours,")
    print("and the process's peak memory after our runs, then after the peer's too")
    failed, context = False, multiprocessing.get_context("spawn")
    for job in JOBS:
        if args.jobs and job.__name__ not in args.jobs:
            continue
        print(job.__doc__)
        for pattern in [""] if job in (width, antichains) else args.patterns:
            with ProcessPoolExecutor(1, context) as process:
                agreed, line = process.submit(run, job, pattern).result()
            print(f"  {pattern:9}{line}", flush=True)
            failed |= not agreed
    raise SystemExit(int(failed))


if __name__ == "__main__":
    main()
