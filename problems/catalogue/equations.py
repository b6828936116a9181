"""Absolute value equations Ax - |x| = b, as the least half squared norm of the residual."""

from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from islands.problems.catalogue.entries import Entry
from islands.problems.catalogue.options import finite_array, whole_number
from islands.problems.compiled import CompiledObjective, kernel
from islands.problems.problem import Problem

MAX_UNKNOWNS = 5_000


@kernel
def half_squared_residual(x: np.ndarray, data: np.ndarray, out: np.ndarray) -> None:
    """`data` is b, then the columns of A: a sum by columns vectorizes without reordering any addition."""
    n = len(x)
    residual = np.empty(n)
    for i in range(n):
        residual[i] = -abs(x[i]) - data[i]
    for j in range(n):
        weight, column = x[j], data[(j + 1) * n :]
        for i in range(n):
            residual[i] += column[i] * weight
    total = 0.0
    for i in range(n):
        total += residual[i] * residual[i]
    out[0] = total / 2


def published(entry: Entry, dim: int | None = None, seed: int = 0, bounds: Any = (-1, 1)) -> Problem:
    n = whole_number("dim", entry.variables if dim is None else dim, 1, MAX_UNKNOWNS)
    random = np.random.default_rng(whole_number("seed", seed, 0))
    if entry.name == "ave1":
        below = np.tril(random.uniform(1, 2, (n, n)), -1)
        matrix = below + below.T + 500 * np.eye(n)
    elif entry.name == "ave2":
        matrix = n * (4 * np.eye(n) + np.eye(n, k=1) + np.eye(n, k=-1))
    else:
        with threadpool_limits(1):  # the rounding must not depend on the number of cores
            matrix = random.random((n, n)).T @ random.random((n, n)) + n * np.eye(n)
    box = _box(bounds, n)
    holds_solution = (box[:, 0] <= 1).all() and (box[:, 1] >= 1).all()
    return _problem(entry, matrix, matrix.sum(axis=1) - 1, box, 0.0 if holds_solution else None)


def own(entry: Entry, A: Any = None, b: Any = None, bounds: Any = None) -> Problem:
    if A is None or b is None:
        raise ValueError("ave needs a square matrix A and a vector b; ave1, ave2 and ave3 bring their own")
    if max(getattr(A, "shape", ()), default=0) > MAX_UNKNOWNS:
        raise ValueError(f"A has shape {A.shape}; the limit is {MAX_UNKNOWNS:,} unknowns")
    matrix, right = finite_array("A", A), finite_array("b", b)
    if matrix.ndim != 2 or not 0 < len(matrix) == matrix.shape[1]:
        raise ValueError(f"A must be a square matrix, got shape {matrix.shape}")
    n = len(matrix)
    if right.shape not in ((n,), (n, 1), (1, n)):
        raise ValueError(f"b must have one value for each of the {n} rows of A, got shape {right.shape}")
    if bounds is not None:
        return _problem(entry, matrix, right, _box(bounds, n), None)
    # With every singular value above 1 there is one solution, and |b| >= (smallest - 1) |x|.
    smallest = np.linalg.svd(matrix, compute_uv=False)[-1]
    if smallest <= 1 + 1e-9:
        raise ValueError(
            f"the smallest singular value of A is {smallest:.3g}, not above 1, so a solution could lie "
            "anywhere; give bounds=(low, high)"
        )
    # Two digits, so that the box does not carry LAPACK's rounding.
    reach = float(f"{1.1 * np.linalg.norm(right) / (smallest - 1):.2g}")
    return _problem(entry, matrix, right, _box((-reach, reach), n), 0.0)


def _box(bounds: Any, n: int) -> np.ndarray:
    box = finite_array("bounds", bounds)
    if box.shape not in ((2,), (1, 2), (n, 2)):
        raise ValueError(f"bounds must be one (low, high) pair or {n} of them, got shape {box.shape}")
    return np.broadcast_to(box, (n, 2))


def _problem(
    entry: Entry, matrix: np.ndarray, right: np.ndarray, box: np.ndarray, best: float | None
) -> Problem:
    data = np.concatenate([right.ravel(), matrix.T.ravel()])
    return entry.problem(CompiledObjective(half_squared_residual, data, size=len(box)), box, best_known=best)
