"""The local search's moves between the levels of discrete variables."""

import numpy as np

from islands.algorithms.local.memory import Memory
from islands.algorithms.local.quadratic import solve
from islands.algorithms.rows import CATEGORICAL

# Limits on the work for one point: variables rounded by the model, labels tried for a variable, single moves
# combined in pairs, and moves for which the real variables are solved.
ROUNDED, LABELS, PAIRED, SOLVED = 30, 12, 60, 40


def rounded(m: Memory) -> np.ndarray:
    """Fix the relaxed variables one by one, the weightiest first, each at the level beside it that the model
    prefers once the others have adjusted."""
    program, levels, here = m.program(m.y), m.context.levels[m.moving], m.x[m.moving]
    ordered = np.flatnonzero(levels)
    ordered = ordered[np.argsort(-np.abs(m.jacobian[0, ordered]) / levels[ordered], kind="stable")]
    step, count = np.zeros(len(here)), 0
    for j in ordered if len(m.y) > 1 else ():
        position, choices = (here[j] + step[j]) * levels[j] - 0.5, []
        for level in sorted({np.floor(position + 1e-6), np.ceil(position - 1e-6)}):
            low, high = program.low.copy(), program.high.copy()
            low[j] = high[j] = (np.clip(level, 0, levels[j] - 1) + 0.5) / levels[j] - here[j]
            fixed = program._replace(low=low, high=high)
            trial, _, consistent = solve(fixed)
            missed = 0.0 if consistent else float(m.excess(m.y + m.jacobian @ trial).sum())
            choices.append(((missed, fixed.value(trial)), fixed, trial))
        _, program, step = min(choices, key=lambda choice: choice[0])
        if (count := count + len(choices)) >= 2 * ROUNDED:
            break
    return m.snapped(m.moved(step))


def neighbours(m: Memory, most: int) -> np.ndarray:
    """Points that differ from `base` by one level of an ordered variable, or in one label."""
    context, moves = m.context, []
    for j in context.rng.permutation(np.flatnonzero(context.levels))[:most].tolist():
        levels = int(context.levels[j])
        now = int(m.base[j] * levels)
        others = [now - 1, now + 1]
        if context.kinds[j] == CATEGORICAL:
            others = context.rng.choice(levels, min(levels, LABELS), replace=False).tolist()
        moves += [(j, (level + 0.5) / levels) for level in others if level != now and 0 <= level < levels]
    points = np.tile(m.base, (min(most, len(moves)), 1))
    for point, (j, value) in zip(points, moves, strict=False):
        point[j] = value
    return points


def promising(
    m: Memory, points: np.ndarray, outcomes: np.ndarray, base_y: np.ndarray, repair: bool
) -> np.ndarray:
    """Combinations of the neighbours' moves, best first, on the assumption that their effects add up.

    With `repair`, each comes with the change of the real variables that the last descent's model asks for.
    """
    usable = np.isfinite(outcomes).all(axis=1)
    shifts, effects = (points - m.base)[usable], outcomes[usable] - base_y
    if not len(shifts):
        return shifts
    weights = np.append(1.0, m.multipliers if repair else np.zeros(len(base_y) - 1))
    choices = _combinations(np.abs(shifts).argmax(axis=1), effects @ weights, m.context.rng)
    expected = base_y + choices @ effects
    if not repair:
        order = np.lexsort((expected[:, 0], m.excess(expected).sum(axis=1)))
        order = order[choices[order].sum(axis=1) > 1][: min(20, 2 + len(shifts) // 2)]
        return m.base + choices[order] @ shifts
    # The Lagrangian bounds what a repair can reach. Single moves are always looked at: the model may be wrong.
    bounds = np.where(choices.sum(axis=1) > 1, expected @ weights, -np.inf)
    rated = []
    m.x = m.base
    for row in np.argsort(bounds, kind="stable")[: min(len(shifts), SOLVED) + SOLVED * (len(base_y) > 1) + 4]:
        program = m.program(expected[row])
        step, _, consistent = solve(program)
        missed = 0.0 if consistent else float(m.excess(expected[row] + m.jacobian @ step).sum())
        rated.append(
            ((missed, expected[row, 0] + program.value(step)), m.moved(step) + choices[row] @ shifts)
        )
    rated.sort(key=lambda entry: entry[0])
    return np.array([point for _, point in rated[: min(12, 2 + len(shifts))]])


def _combinations(variables: np.ndarray, gains: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Rows of 0 and 1 that pick moves: each alone, in pairs, and the best 4, 8, ... of those that gain."""
    order = np.argsort(gains, kind="stable")
    singles = np.eye(len(gains))
    paired = np.append(order[: PAIRED // 2], rng.permutation(order[PAIRED // 2 :])[: PAIRED // 2])
    first, second = (paired[side] for side in np.triu_indices(len(paired), 1))
    apart = variables[first] != variables[second]
    gaining = order[np.sort(np.unique(variables[order], return_index=True)[1])]
    gaining = gaining[gains[gaining] < 0]
    groups = [singles[gaining[: 2 << k]].sum(axis=0) for k in range(1, max(0, len(gaining) - 1).bit_length())]
    return np.vstack([singles, singles[first[apart]] + singles[second[apart]], *groups])
