"""The summary of a study's runs, and when they reached their targets."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from islands.studies.rows import Row

if TYPE_CHECKING:
    from islands.studies.study import Study

SUMMARY = (
    *("problem", "algorithm", "runs", "failed", "feasible", "best", "mean", "median", "worst", "std"),
    *("success", "evals_to_target", "seconds"),
)


def summary(study: "Study", tolerance: float) -> pd.DataFrame:
    lines = []
    for i, entry in enumerate(study.settings["problems"]):
        sign, target = study._sign(i), entry["settings"]["target"]
        if target is None:
            target = near_best_known(entry, tolerance)
        for algorithm, rows in zip(study.algorithms, study._cells[i], strict=True):
            if rows:
                values = feasible_values(rows)
                counts = len(rows), sum(row.error is not None for row in rows), len(values) / len(rows)
                spread, success = _spread(values, sign), _success(rows, target, sign)
                seconds = np.mean([row.seconds for row in rows])
                lines.append((entry["label"], algorithm, *counts, *spread, *success, seconds))
    return pd.DataFrame(lines, columns=list(SUMMARY))


def feasible_values(rows: list[Row]) -> np.ndarray:
    return np.array([row.fun for row in rows if row.violation == 0], dtype=float)


def near_best_known(problem: dict[str, Any], tolerance: float) -> float | None:
    best = problem["best_known"]
    if best is None:
        return None
    return best + (-1 if problem["settings"]["maximize"] else 1) * tolerance * (abs(best) or 1.0)


def evaluations_to(row: Row, targets: Any, sign: float) -> np.ndarray:
    """When the run first had a feasible point at least as good as each target; inf if it never did."""
    evaluations, best, _ = row.curve[row.curve[:, 2] == 0].T
    # The values only improve, so they are sorted.
    return np.append(evaluations, math.inf)[np.searchsorted(-sign * best, -sign * np.asarray(targets))]


def moments(values: np.ndarray) -> tuple[float, float]:
    """The mean and the sample standard deviation."""
    # Scaled by a power of two, since squares of 1e-200 or 1e200 leave the range of a float.
    _, exponent = np.frexp(np.abs(values).max())
    scaled = np.ldexp(values, -exponent)
    mean = np.clip(scaled.mean(), scaled.min(), scaled.max())
    deviation = np.sqrt(((scaled - mean) ** 2).sum() / (len(values) - 1)) if len(values) > 1 else math.nan
    return float(np.ldexp(mean, exponent)), float(np.ldexp(deviation, exponent))


def _spread(values: np.ndarray, sign: float) -> tuple[float, ...]:
    if not len(values):
        return (math.nan,) * 5
    best, worst = (values.min(), values.max())[:: int(sign)]
    mean, deviation = moments(values)
    return best, mean, float(np.median(values)), worst, deviation


def _success(rows: list[Row], target: float | None, sign: float) -> tuple[float, float]:
    if target is None:
        return math.nan, math.nan
    needed = np.array([evaluations_to(row, target, sign) for row in rows])
    needed = needed[np.isfinite(needed)]
    return len(needed) / len(rows), float(np.median(needed)) if len(needed) else math.nan
