"""What privacy costs: excess risk on random problems that no parameter was tuned on.

Squared loss is compared with a noisy histogram whose bin count is the best of a sweep. Absolute
and quantile loss are compared with the best constant, found without privacy: the ratio is the share
of what the features explain that privacy gives up.
"""

import argparse
from collections import defaultdict

import numpy as np
from scenarios import Scenario, histogram_risk, scenario

import posetiso
from posetiso.losses import Absolute, Quantile, Squared

FIRST_SEED = 2000  # parameters were tuned on seeds below this
LOSSES = {"squared": Squared(), "absolute": Absolute(), "quantile": Quantile(0.9)}


def ratio(case: Scenario, name: str, method: str, runs: int) -> tuple[float, float]:
    """Return the mean excess risk, and its ratio to the reference's."""
    loss, poset = LOSSES[name], posetiso.Grid(*case.axes)

    def risk(fit: posetiso.Fit) -> float:
        return loss(fit.predict(case.x), case.y).mean()

    best = risk(posetiso.isotonic_regression(poset, case.x, case.y, loss=loss))
    options = {"epsilon": case.epsilon, "bounds": (0, 1), "loss": loss, "method": method}
    fits = (
        posetiso.private_isotonic_regression(poset, case.x, case.y, random_state=seed, **options)
        for seed in range(runs)
    )
    excess = np.mean([risk(fit) for fit in fits]) - best
    if name == "squared":
        return excess, excess / (histogram_risk(case) - best)
    constant = np.quantile(case.y, getattr(loss, "q", 0.5))
    return excess, excess / (loss(constant, case.y).mean() - best)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--loss", choices=LOSSES, nargs="+", default=list(LOSSES))
    parser.add_argument("--method", default="auto")
    parser.add_argument("--scenarios", type=int, default=95)
    parser.add_argument("--first", type=int, default=FIRST_SEED, help="the first scenario's seed")
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--axes", type=int, default=10, help="skip posets with more axes")
    args = parser.parse_args()
    for name in args.loss:
        groups = defaultdict(list)
        for case in map(scenario, range(args.first, args.first + args.scenarios)):
            axes = len(case.axes)
            if axes > args.axes or (name != "squared" and "binary" in case.name):
                continue
            excess, relative = ratio(case, name, args.method, args.runs)
            print(f"{name:9}{case.name:62}{excess:9.1e}{relative:8.3f}", flush=True)
            for group in ("all", "1 axis" if axes == 1 else "2-3 axes" if axes < 4 else "4-9 axes"):
                groups[group].append(relative)
        reference = "the tuned histogram" if name == "squared" else "the best constant"
        for group, ratios in sorted(groups.items()):
            mean = np.exp(np.mean(np.log(ratios)))
            print(
                f"== {name}, {group} ({len(ratios)}): geometric mean {mean:.3f},"
                f" worst {max(ratios):.2f} times {reference}"
            )


if __name__ == "__main__":
    main()
