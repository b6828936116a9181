"""A local search: sequential quadratic programming on finite differences, started again and again."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from islands.algorithms.base import Context, NumPyAlgorithm
from islands.algorithms.local import descent, lattice
from islands.algorithms.local.memory import DIFFERENCES, ENTRY, LINE, MOVES, NEIGHBOURS, STARTS, Memory
from islands.algorithms.rows import CATEGORICAL, REAL
from islands.algorithms.settings import setting

# What the present descent is for: the ordered variables move as if real; the real ones follow the rounding;
# they settle at the best levels so far; they follow a move to other levels.
RELAX, REPAIR, SETTLE, FOLLOW = range(4)
# With more variables than this, or more coordinates in a batch, each descent moves a random part of them.
MOST_MOVING, MOST_MOVING_CONSTRAINED, LARGEST_BATCH = 1000, 200, 1_000_000


@dataclass(frozen=True, kw_only=True)
class SQP(NumPyAlgorithm):
    """Descends from the best first point to a local optimum, and then from other points.

    `hop_share` of those lie near the best point so far, and the rest anywhere. Ordered variables are relaxed,
    rounded, and then moved to neighbouring levels, as labels are, while the real ones repair the constraints.
    """

    name = "sqp"
    samples: int | None = setting(None, 1, 100_000, kind=int)
    hop_share: float = setting(0.5, 0, 1)

    def member_count(self, dim: int, budget: int) -> int:
        return self.samples or min(20, max(4, dim))

    def batch_size(self, dim: int, budget: int) -> int:
        return max(2, min(dim, _room(dim)))

    def start(self, context: Context) -> dict[str, Any]:
        state: dict[str, Any] = {"record": np.full(2, np.inf), "moving": np.zeros(0, np.int64)}
        with np.errstate(all="ignore"):
            self._start_anew(Memory(state, context))
        return state

    def propose(self, state: dict[str, Any], context: Context) -> np.ndarray:
        return state["points"]

    def tell(self, state: dict[str, Any], points: np.ndarray, costs: np.ndarray, context: Context) -> None:
        m = Memory(state, context)
        with np.errstate(all="ignore"):
            try:
                going = _read(m, points, context.outcomes)
            except np.linalg.LinAlgError:
                going = False
            if not going:
                self._start_anew(m)

    def _start_anew(self, m: Memory) -> None:
        """From a member that is better than any point of its own (x0, or a migrant), or else from a draw."""
        context, rng = m.context, m.context.rng
        row, key = m.best_of(context.elite_outcomes)
        if key < tuple(m.record):
            m.record = np.array(key)
            if _start_from(m, context.elite[row], context.elite_outcomes[row], np.inf):
                return
        if key[0] == np.inf or rng.random() >= self.hop_share:
            return m.ask(STARTS, rng.random((len(context.elite), context.dim)))
        point, chosen = context.elite[row].copy(), rng.random(context.dim) < context.dim ** -rng.random()
        chosen[rng.integers(context.dim)] = True
        spread = np.maximum(0.3 * 0.03 ** rng.random(), np.where(context.levels > 0, 1 / context.levels, 0.0))
        hop = np.abs(point + spread * rng.standard_normal(context.dim))
        hop = np.where(
            (context.kinds == CATEGORICAL) | (hop > 2), rng.random(context.dim), 1 - np.abs(1 - hop)
        )
        m.ask(STARTS, np.where(chosen, hop, point))


def _room(dim: int) -> int:
    return max(4, min(MOST_MOVING, LARGEST_BATCH // dim))


def _movable(m: Memory, wanted: np.ndarray) -> np.ndarray:
    found = np.flatnonzero(wanted)
    most = min(_room(len(wanted)), MOST_MOVING_CONSTRAINED if len(m.context.tolerances) else MOST_MOVING)
    return found if len(found) <= most else np.sort(m.context.rng.choice(found, most, replace=False))


def _read(m: Memory, points: np.ndarray, outcomes: np.ndarray) -> bool:
    """Take in a batch and ask for the next one. False when this start has nothing more to give."""
    row, key = m.best_of(outcomes)
    rival = float(m.record[1]) if m.record[0] == 0 else np.inf
    if key < tuple(m.record):
        m.record = np.array(key)
    if m.phase == STARTS:
        return key[0] < np.inf and _start_from(m, points[row], outcomes[row], rival)
    if key < tuple(m.best_key):
        m.best_x, m.best_y, m.best_key = m.snapped(points[row]), outcomes[row], np.array(key)
    if m.phase == DIFFERENCES:
        return descent.read_differences(m, outcomes) or _after_descent(m)
    if m.phase == LINE:
        return descent.read_line(m, points[0], outcomes[0]) or _after_descent(m)
    if m.phase == ENTRY:
        rival = float(m.best_key[1]) if m.stage == FOLLOW and m.best_key[0] == 0 else np.inf
        return _descend(m, points[0], outcomes[0], m.stage, rival)
    if m.phase == NEIGHBOURS:
        repair = bool((m.context.kinds == REAL).any())
        m.candidates = lattice.promising(m, m.snapped(points), outcomes, m.base_y, repair)
        if not repair and len(m.candidates):
            m.ask(MOVES, m.candidates)
            m.candidates = m.candidates[:0]
            return True
        return _next_candidate(m) or _after_descent(m)
    return _after_descent(m)


def _start_from(m: Memory, x: np.ndarray, y: np.ndarray, rival: float) -> bool:
    m.best_x, m.best_y, m.best_key = m.snapped(x), y, np.array(m.best_of(y[None])[1])
    kinds = m.context.kinds
    relax = ((kinds != REAL) & (kinds != CATEGORICAL)).any() and (
        rival == np.inf or m.context.rng.random() < 0.5
    )
    return _descend(m, x, y, RELAX if relax else SETTLE, rival)


def _descend(m: Memory, x: np.ndarray, y: np.ndarray, stage: int, rival: float) -> bool:
    m.stage, m.hopeless, kinds = stage, False, m.context.kinds
    moving = _movable(m, kinds != CATEGORICAL if stage == RELAX else kinds == REAL)
    return descent.begin(m, x, y, moving, rival, warm=stage == FOLLOW) or _after_descent(m)


def _after_descent(m: Memory) -> bool:
    discrete = m.context.levels > 0
    if not discrete.any():
        # A descent that moved only some of the variables is taken up again with others.
        if len(m.moving) < len(discrete) and not m.hopeless and m.gains.sum() > 1e-12 * abs(m.y[0]):
            return _descend(m, m.best_x, m.best_y, SETTLE, np.inf)
        return False
    if m.stage == RELAX:
        if m.hopeless and not (m.context.kinds == CATEGORICAL).any():
            return False
        if len(m.hessian):
            m.stage = REPAIR
            m.ask(ENTRY, lattice.rounded(m))
            return True
    if m.stage == SETTLE:
        m.stage, m.base, m.base_y = FOLLOW, m.best_x, m.best_y
        m.ask(NEIGHBOURS, lattice.neighbours(m, _room(len(discrete))))
        return len(m.points) > 0
    if m.stage != FOLLOW or (m.best_x != m.base)[discrete].any():
        return _descend(m, m.best_x, m.best_y, SETTLE, np.inf)
    return _next_candidate(m)


def _next_candidate(m: Memory) -> bool:
    if not len(m.candidates):
        return False
    m.ask(ENTRY, m.candidates[0])
    m.candidates = m.candidates[1:]
    return True
