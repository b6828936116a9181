"""Three harmony searches on absolute value equations, beside the means of Yong, Liu, Tuo and Gao (2013).

Prints the table, and writes a figure and a report to the folder `--out`.
"""

import argparse
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import islands
from islands.algorithms import ChaoticHarmonySearch, DifferentialHarmonySearch, HarmonySearch

MEMORY = 15
ALGORITHMS = {
    "HS": HarmonySearch(memory_size=MEMORY, hmcr=0.6, par=0.35, bandwidth=0.005),
    "HSDE": DifferentialHarmonySearch(memory_size=MEMORY, hmcr=0.6),
    "HSCH": ChaoticHarmonySearch(memory_size=MEMORY, hmcr=0.6, par=0.35, rgr=0.2, bandwidth=0.005),
}
# Means of 30 runs, in the order of ALGORITHMS.
PUBLISHED = {
    ("ave1", 50): (2.4428e6, 2.8184e6, 2.4157e3),
    ("ave2", 50): (5.8305e5, 6.3777e5, 4.5098e2),
    ("ave3", 50): (1.8979e6, 2.0878e6, 8.7209e2),
    ("ave1", 100): (9.8264e6, 1.0785e7, 2.5579e5),
    ("ave2", 100): (8.0176e6, 8.6878e6, 2.0031e5),
    ("ave3", 100): (1.0742e8, 1.1399e8, 9.9070e5),
}


def run_study(runs: int, backend: str = "auto") -> islands.Study:
    problems = [islands.problems.get(name, dim=size) for name, size in PUBLISHED]
    return islands.compare(problems, ALGORITHMS, runs=runs, max_evals=10_000, seed=1, backend=backend)


def beside_published(study: islands.Study) -> pd.DataFrame:
    table = study.summary()[["problem", "algorithm", "best", "worst", "std", "mean"]]
    table = table.assign(published=[mean for means in PUBLISHED.values() for mean in means])
    return table.assign(ratio=(table["mean"] / table["published"]).round(2))


def draw(study: islands.Study) -> Figure:
    figure = Figure(figsize=(11, 2.5 * len(study.problems)), layout="constrained")
    for problem, (left, right) in zip(study.problems, figure.subplots(len(study.problems), 2), strict=True):
        islands.plots.convergence(study, problem, ax=left)
        islands.plots.box(study, problem, ax=right)
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=30)
    parser.add_argument("--out", type=Path, default=Path("results"))
    parser.add_argument("--backend", choices=["auto", "local", "ray"], default="auto")
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)

    study = run_study(arguments.runs, arguments.backend)
    print(study.to_markdown(table=beside_published(study), digits=4))
    draw(study).savefig(arguments.out / "ave.png", dpi=90)
    print("Wrote", arguments.out / "ave.png", "and", study.report(arguments.out / "ave.html"))
