"""The share of workers' time that is spent in evaluations, with objectives that only sleep.

The share is the sleep that the evaluations asked for, over the workers times the whole call of `minimize`.
The actors are warm: their start is left out.
"""

import argparse
import time
import zlib
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np

import islands
from islands.algorithms import DifferentialEvolution

MEDIAN, BOUNDS = 0.05, [(-5.0, 5.0)] * 10
Duration = Callable[[np.ndarray], float]


def log_normal(x: np.ndarray) -> float:
    """With sigma 1, and fixed by the point, so that the total can be added up afterwards."""
    return MEDIAN * float(np.exp(NormalDist().inv_cdf((zlib.crc32(x.tobytes()) + 0.5) / 2**32)))


def constant(x: np.ndarray) -> float:
    return MEDIAN


def busy_share(duration: Duration, workers: int, **keywords: Any) -> float:
    def objective(x: np.ndarray) -> float:
        time.sleep(duration(x))
        return float((x**2).sum())

    started = time.perf_counter()
    result = islands.minimize(objective, BOUNDS, workers=workers, record=True, seed=1, **keywords)
    seconds = time.perf_counter() - started
    points = np.ascontiguousarray(result.evaluations.iloc[:, -len(BOUNDS) :].to_numpy(float))
    return sum(map(duration, points)) / (workers * seconds)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=32)
    parser.add_argument("--evaluations", type=int, default=600, help="for each worker")
    given = parser.parse_args()
    n = given.workers
    ring = {"n_islands": n, "migration": "ring"}
    population = {"algorithm": DifferentialEvolution(population_size=4 * n)}
    cases: dict[str, tuple[Duration, dict[str, Any]]] = {
        f"{n} de islands in a ring, log-normal": (log_normal, {"algorithm": "de", **ring}),
        f"{n} hs islands in a ring, log-normal": (log_normal, {"algorithm": "hs", **ring}),
        f"one de population of {4 * n}, constant": (constant, population),
        f"one de population of {4 * n}, log-normal": (log_normal, population),
    }
    for label, (duration, keywords) in cases.items():
        busy_share(lambda x: 0.0, n, max_evals=100 * n, **keywords)  # compiles, and starts the actors
        print(
            f"{label}: {busy_share(duration, n, max_evals=given.evaluations * n, **keywords):.1%}", flush=True
        )
