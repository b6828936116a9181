"""What the local search remembers between batches, and the local model that it makes of the problem."""

from typing import Any

import numpy as np

from islands.algorithms.base import Context
from islands.algorithms.local.quadratic import Program

# What the batch in hand is for.
STARTS, DIFFERENCES, LINE, ENTRY, NEIGHBOURS, MOVES = range(6)
# Steps aim this far inside a constraint, in the unit cube, so that rounding errors leave them feasible.
INSIDE = 1e-13


class Memory:
    """A typed view of the state. Its arrays are replaced, never changed, since two entries may share one."""

    __slots__ = ("__dict__", "context")

    phase: int
    points: np.ndarray
    """The batch in hand."""
    stage: int
    record: np.ndarray
    """The violation and value of the best point that this search has evaluated or started from."""
    best_x: np.ndarray
    best_y: np.ndarray
    best_key: np.ndarray
    """The best point since the last start, its outcome, and its violation and value."""

    moving: np.ndarray
    """The variables that the present descent changes."""
    x: np.ndarray
    """Its iterate, which may lie between the levels of an ordered variable."""
    raw: np.ndarray
    """The outcome at the levels nearest to `x`."""
    y: np.ndarray
    """That outcome carried to `x` along `jacobian`."""
    jacobian: np.ndarray
    hessian: np.ndarray
    multipliers: np.ndarray
    penalties: np.ndarray
    """For each constraint, its weight in the merit function."""
    differences: int
    offsets: np.ndarray
    last_step: np.ndarray
    gains: np.ndarray
    """What each iteration took off the merit."""
    rival: float
    """The value to beat."""
    hopeless: bool
    consistent: bool

    direction: np.ndarray
    bend: np.ndarray
    slope: float
    lengths: np.ndarray
    merits: np.ndarray
    length: float
    line_x: np.ndarray
    line_y: np.ndarray

    base: np.ndarray
    base_y: np.ndarray
    """The point whose neighbours are being tried."""
    candidates: np.ndarray

    def __init__(self, state: dict[str, Any], context: Context) -> None:
        self.__dict__, self.context = state, context

    def ask(self, phase: int, points: np.ndarray) -> None:
        self.phase, self.points = phase, np.atleast_2d(points)

    def excess(self, y: np.ndarray) -> np.ndarray:
        """By how much each constraint is missed, in one outcome or in rows of them."""
        tolerances, values = self.context.tolerances, y[..., 1:]
        return np.maximum(np.where(tolerances < 0, values, np.abs(values) - tolerances), 0.0)

    def best_of(self, outcomes: np.ndarray) -> tuple[int, tuple[float, float]]:
        """The best row, and its violation and value. Both are inf if no row is finite."""
        values = np.where(np.isfinite(outcomes).all(axis=1), outcomes[:, 0], np.inf)
        if outcomes.shape[1] == 1:
            row = int(values.argmin())
            return row, (0.0 if values[row] < np.inf else np.inf, float(values[row]))
        violations = np.where(values < np.inf, self.excess(outcomes).sum(axis=1), np.inf)
        row = int(np.lexsort((values, violations))[0])
        return row, (float(violations[row]), float(values[row]))

    def snapped(self, x: np.ndarray) -> np.ndarray:
        """With each discrete variable at the centre of its level."""
        levels = self.context.levels
        if not levels.any():
            return x
        return np.where(levels > 0, (np.minimum(np.floor(x * levels), levels - 1) + 0.5) / levels, x)

    def box(self) -> tuple[np.ndarray, np.ndarray]:
        """The moving variables' bounds."""
        levels = self.context.levels[self.moving]
        low = np.where(levels > 0, 0.5 / levels, 0.0)
        return low, 1 - low

    def program(self, y: np.ndarray, inside: float = INSIDE) -> Program:
        """The model for a step from `x`, were its outcome `y`. An equality is the two edges of its band."""
        (low, high), here = self.box(), self.x[self.moving]
        tolerances, rows, limits = self.context.tolerances, self.jacobian[1:], -y[1:]
        if len(rows):
            sizes, equal = np.abs(rows).sum(axis=1), tolerances >= 0
            edges = np.where(equal, np.maximum(tolerances - inside * sizes, 1e-16 * sizes), -inside * sizes)
            rows, limits = np.vstack([rows, -rows[equal]]), np.append(edges + limits, (edges - limits)[equal])
        return Program(self.hessian, self.jacobian[0], low - here, high - here, rows, limits)

    def net(self, multipliers: np.ndarray) -> np.ndarray:
        """One multiplier for each constraint, from those of a program's rows."""
        tolerances = self.context.tolerances
        net = multipliers[: len(tolerances)].copy()
        net[tolerances >= 0] -= multipliers[len(tolerances) :]
        return net

    def moved(self, step: np.ndarray) -> np.ndarray:
        point = self.x.copy()
        point[self.moving] += step
        return point.clip(0.0, 1.0)
