"""Three methods with and without elite memory on two trusses, beside the means of Farahmand-Tabar's
"Memory-Driven Metaheuristics: Improving Optimization Performance".

Prints the table, and writes a figure and a report to the folder `--out`.
"""

import argparse
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import islands

METHODS = ("bbo", "kh", "teo")
ALGORITHMS = [method + suffix for method in METHODS for suffix in ("", "+memory")]
# Mean masses in kg of 20 runs, in the order of ALGORITHMS.
PUBLISHED = {
    "michell-arch": (22.23, 21.66, 23.21, 22.16, 1971.54, 1949.11),
    "bridge-37": (363.24, 361.64, 362.79, 359.38, 443.14, 387.61),
}


def beside_published(study: islands.Study) -> pd.DataFrame:
    table = study.summary()[["problem", "algorithm", "feasible", "best", "mean"]]
    return table.assign(published=[mean for means in PUBLISHED.values() for mean in means])


def effect_of_memory(study: islands.Study) -> pd.DataFrame:
    """Each method against itself with memory. `p` is that of the one pair, without a correction."""
    tests = study.pairwise()
    tests = tests[tests["b"] == tests["a"] + "+memory"]
    return tests.assign(method=tests["a"], memory_wins=1 - tests["a_wins"])[
        ["problem", "method", "memory_wins", "p"]
    ]


def draw(study: islands.Study) -> Figure:
    figure = Figure(figsize=(12, 6.5), layout="constrained")
    for problem, (left, right) in zip(
        study.problems, figure.subplots(2, 2, width_ratios=[4, 3]), strict=True
    ):
        islands.plots.convergence(study, problem, ax=left)
        islands.plots.box(study, problem, ax=right)
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--max-evals", type=int, default=4000)
    parser.add_argument("--out", type=Path, default=Path("results"))
    parser.add_argument("--backend", choices=["auto", "local", "ray"], default="auto")
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)

    keywords = {name: getattr(arguments, name) for name in ("runs", "max_evals", "backend")}
    study = islands.compare(list(PUBLISHED), ALGORITHMS, seed=1, **keywords)
    print(study.to_markdown(table=beside_published(study)))
    print(study.to_markdown(table=effect_of_memory(study), digits=2))
    draw(study).savefig(arguments.out / "elite-memory.png", dpi=90)
    print(
        "Wrote", arguments.out / "elite-memory.png", "and", study.report(arguments.out / "elite-memory.html")
    )
