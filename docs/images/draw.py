"""Draws study.png, targets.png and run.png in this folder. The examples draw ave.png and elite-memory.png."""

from pathlib import Path

from matplotlib.figure import Figure

import islands
from islands import plots

HERE = Path(__file__).parent
ALGORITHMS = ["auto", "cmaes", "lshade", "pso", "hs"]

if __name__ == "__main__":
    study = islands.compare("michell-arch", ALGORITHMS, runs=20, max_evals=4000, seed=1)
    figure = Figure(figsize=(11, 4), layout="constrained")
    left, right = figure.subfigures(1, 2, width_ratios=[4, 3])
    plots.convergence(study, ax=left.add_subplot())
    plots.truss(study, ax=right.add_subplot())
    figure.savefig(HERE / "study.png", dpi=90)

    figure = Figure(figsize=(11, 3.2), layout="constrained")
    left, right = figure.subplots(1, 2)
    plots.box(study, ax=left)
    plots.targets(study, ax=right)
    figure.savefig(HERE / "targets.png", dpi=90)

    problem = islands.problems.get("rosenbrock", dim=5, shift=True)
    result = islands.minimize(problem, algorithm="msa", migration="ring", max_evals=10_000, seed=1)
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    plots.progress(result, ax=left)
    plots.ranges(result, ax=right)
    figure.savefig(HERE / "run.png", dpi=90)
