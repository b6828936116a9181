"""One descent by sequential quadratic programming (Nocedal and Wright, 2006, chapter 18).

Each function leaves the next batch in the memory and returns True, or returns False when the descent is over.
"""

import numpy as np

from islands.algorithms.local.memory import DIFFERENCES, INSIDE, LINE, Memory
from islands.algorithms.local.quadratic import solve

# Each kind of difference takes over when the one before it finds no way down. Coarse ones see through noise.
FORWARD, CENTRAL, COARSE = range(3)
FORWARD_STEP, COARSE_STEP = 1e-8, 1e-3
FIRST_STEP = 0.2
EPSILON = 2.0**-52
LINE_POINTS = 10


def begin(
    m: Memory, x: np.ndarray, y: np.ndarray, moving: np.ndarray, rival: float, warm: bool = False
) -> bool:
    """`warm` keeps the curvature that the last descent learned."""
    if not len(moving) or not np.isfinite(y).all():
        return False
    if not (warm and np.array_equal(moving, m.moving)):
        m.hessian = np.zeros((0, 0))
    m.x, m.raw, m.y, m.moving, m.rival = m.snapped(x), y, y, moving, rival
    m.jacobian, m.multipliers, m.penalties = np.zeros((len(y), len(moving))), 0 * y[1:], 0 * y[1:]
    m.differences, m.last_step, m.gains, m.consistent = FORWARD, np.zeros(0), np.zeros(0), True
    return _probe(m)


def _probe(m: Memory) -> bool:
    """Ask for finite differences as one batch. Those of an ordered variable go from level to level."""
    base, moving = m.snapped(m.x), m.moving
    here, levels = base[moving], m.context.levels[moving]
    if m.differences == CENTRAL:
        # Just wide enough for the curvature to stand out from rounding errors.
        widths = np.sqrt(1e4 * EPSILON * abs(m.y[0]) / m.hessian.diagonal()).clip(1e-10, 1e-5)
    else:
        widths = np.full(len(moving), FORWARD_STEP if m.differences == FORWARD else COARSE_STEP)
    if levels.any():
        toward = np.where(m.x[moving] < here, -1.0, 1.0)
        widths = np.where(levels > 0, toward * np.ceil(widths * levels) / levels, widths)
    first = np.where(np.abs(here + widths - 0.5) <= 0.5, widths, -widths)
    offsets = [first]
    if m.differences != FORWARD:
        offsets.append(np.where(np.abs(here - first - 0.5) <= 0.5, -first, 2 * first))
    m.offsets = (here + np.array(offsets)) - here
    points = np.repeat(base[None], m.offsets.size, axis=0)
    points[np.arange(len(points)), np.tile(moving, len(offsets))] += m.offsets.ravel()
    m.ask(DIFFERENCES, np.vstack([points, *_feasible_twin(m)]))
    return True


def _feasible_twin(m: Memory) -> list[np.ndarray]:
    """Iterates often lie just outside. A point just inside is there for the result, whenever the run stops."""
    if len(m.y) == 1 or not len(m.hessian) or not m.consistent or not (excess := m.excess(m.y)).any():
        return []
    distance = float((excess / (np.abs(m.jacobian[1:]).sum(axis=1) + 1e-300)).max())
    if distance > 0.01 or m.context.levels[m.moving].any():
        return []
    program = m.program(m.y, INSIDE + 0.3 * distance)
    nearest = solve(program._replace(hessian=np.eye(len(m.moving)), gradient=np.zeros(len(m.moving))))
    return [m.moved(nearest.step)] if nearest.consistent else []


def read_differences(m: Memory, outcomes: np.ndarray) -> bool:
    offsets = m.offsets[:, :, None]
    slopes = (outcomes[: m.offsets.size].reshape(*m.offsets.shape, -1) - m.raw) / offsets
    jacobian = slopes[0]
    if len(slopes) == 2:
        # The parabola's slope, or one side's where the other failed.
        (a, b), finite = offsets, np.isfinite(slopes)
        one_sided = np.where(finite[0], slopes[0], slopes[1])
        jacobian = np.where(finite.all(axis=0), (b * slopes[0] - a * slopes[1]) / (b - a), one_sided)
    jacobian = np.ascontiguousarray(np.where(np.abs(jacobian) < 1e150, jacobian, 0.0).T)
    if len(m.last_step):
        change = jacobian - m.jacobian
        _learn_curvature(m, m.last_step, change[0] + m.multipliers @ change[1:])
    m.jacobian, m.last_step = jacobian, np.zeros(0)
    m.y = _carried(m, m.x, m.raw)
    return _aim(m)


def _carried(m: Memory, x: np.ndarray, raw: np.ndarray) -> np.ndarray:
    snapped = m.snapped(x)
    return raw if snapped is x else raw + m.jacobian @ (x - snapped)[m.moving]


def _learn_curvature(m: Memory, step: np.ndarray, change: np.ndarray) -> None:
    """BFGS on the Lagrangian, with Powell's damping to keep the matrix positive definite."""
    expected = m.hessian @ step
    assumed, seen = step @ expected, step @ change
    if seen < (0.2 if m.multipliers.any() else 1e-8) * assumed:
        share = 0.8 * assumed / (assumed - seen)
        change, seen = share * change + (1 - share) * expected, 0.2 * assumed
    hessian = m.hessian + change[:, None] * change / seen - expected[:, None] * expected / assumed
    if 0 < hessian.diagonal().min() <= hessian.diagonal().max() < 1e300:
        m.hessian = hessian


def _forget_curvature(m: Memory) -> None:
    size = float(np.linalg.norm(m.jacobian[0]))
    m.hessian = np.eye(len(m.moving)) * (size / FIRST_STEP if 1e-150 < size < 1e150 else 1.0)


def _merit(m: Memory, y: np.ndarray) -> float:
    merit = float(y[0] + m.penalties @ m.excess(y) if len(y) > 1 else y[0])
    return merit if abs(merit) < np.inf else np.inf


def _aim(m: Memory) -> bool:
    """Solve the model, and try its step."""
    if not len(m.hessian):
        _forget_curvature(m)
    try:
        step, multipliers, consistent = solve(m.program(m.y))
    except np.linalg.LinAlgError:
        _forget_curvature(m)
        step, multipliers, consistent = solve(m.program(m.y))
    m.slope = float(m.jacobian[0] @ step)
    if len(m.y) > 1:
        m.multipliers = m.net(multipliers)
        needed = 1.5 * np.abs(m.multipliers)
        m.penalties = np.maximum(needed, (m.penalties + needed) / 2) if m.consistent else needed
        m.slope += float(m.penalties @ (m.excess(m.y + m.jacobian @ step) - m.excess(m.y)))
    m.consistent, merit = consistent, _merit(m, m.y)
    if not m.slope < -2 * EPSILON * abs(merit):
        return _sharpen(m)
    if len(m.gains) >= 2 and _is_hopeless(m, merit):
        m.hopeless = True
        return False
    m.direction, m.bend, m.lengths, m.merits = step, np.zeros(0), np.zeros(1), np.array([merit])
    return _try(m, 1.0)


def _is_hopeless(m: Memory, merit: float) -> bool:
    """Whether the descent is levelling off short of its rival, or at a point that violates the constraints."""
    pace = max(-m.slope, m.gains[-2:].sum())
    if not m.consistent:
        return bool(m.gains[-2:].sum() < 0.01 * (merit - m.y[0]) and len(m.gains) > 4)
    return bool(pace < 0.03 * (merit - m.rival))


def _try(m: Memory, length: float) -> bool:
    m.length = length
    m.ask(LINE, m.moved(length * m.direction + (length * length * m.bend if len(m.bend) else 0.0)))
    return True


def read_line(m: Memory, point: np.ndarray, raw: np.ndarray) -> bool:
    y = _carried(m, point, raw)
    merit, start, constrained = _merit(m, y), float(m.merits[0]), bool(m.multipliers.any())
    if constrained and len(m.merits) == 1 and not len(m.bend) and start + 0.1 * m.slope < merit < np.inf:
        # A good step along a curved constraint can raise the merit. Bend it back before shortening it.
        corrected = solve(m.program(y - m.jacobian @ m.direction))
        bend = corrected.step - m.direction
        if corrected.consistent and 0 < bend @ bend < m.direction @ m.direction:
            m.bend = bend
            return _try(m, 1.0)
    if merit < m.merits.min():
        m.line_x, m.line_y = point, raw
    m.lengths, m.merits = np.append(m.lengths, m.length), np.append(m.merits, merit)
    gain = start - float(m.merits.min())
    length, promise = _next_length(m)
    if gain > 0 and (constrained or promise < 0.03 * gain or len(m.merits) > LINE_POINTS):
        return _advance(m, gain)
    too_short = length * np.abs(m.direction).max() < 0.01 * np.abs(m.offsets).min()
    if gain <= 0 and (too_short or len(m.merits) > LINE_POINTS):
        return _sharpen(m)
    return _try(m, length)


def _next_length(m: Memory) -> tuple[float, float]:
    """The lowest point of a parabola through the best length and those next to it, and what it would gain.
    A gradient costs many evaluations, so a few more on the line pay."""
    pairs = sorted(zip(m.lengths.tolist(), m.merits.tolist(), strict=True))
    best = min(range(len(pairs)), key=lambda i: pairs[i][1])
    at, lowest = pairs[best]
    if best == 0 or len(pairs) == 2:
        (a, fa), (b, fb) = pairs[:2]
        curvature = ((fb - fa) / b - m.slope) / b
        slope = m.slope + 2 * curvature * at
    else:
        (a, fa), (b, fb), (c, fc) = pairs[min(best - 1, len(pairs) - 3) :][:3]
        if not a < b < c:
            return at, 0.0
        curvature = ((fc - fb) / (c - b) - (fb - fa) / (b - a)) / (c - a)
        slope = (fb - fa) / (b - a) + curvature * (2 * at - a - b)
    if best == 0:
        return (
            min(0.5 * b, max(0.02 * b, -0.5 * slope / curvature)) if 0 < curvature < np.inf else 0.3 * b
        ), 0.0
    if not abs(curvature) < np.inf or (best > 1 and lowest == pairs[best - 1][1]):
        return at, 0.0
    shift = min(-0.5 * slope / curvature, 9 * at) if curvature > 0 else 3 * at
    return max(at + shift, 0.1 * at), -shift * (slope + curvature * shift)


def _advance(m: Memory, gain: float) -> bool:
    step = (m.line_x - m.x)[m.moving]
    m.x, m.raw, m.y = m.line_x, m.line_y, _carried(m, m.line_x, m.line_y)
    m.gains = np.append(m.gains, gain)
    if len(m.gains) > 200 + 30 * len(step):
        return False
    # Differences say nothing about steps that are much shorter than they are.
    reach = (np.abs(step) / np.abs(m.offsets[0])).max()
    relaxed = bool(m.context.levels[m.moving].any())
    if relaxed and m.gains[-3:].sum() < 1e-3 * np.abs(m.jacobian[0] * m.offsets[0]).max():
        return False
    if gain <= 4 * EPSILON * abs(m.y[0]) or reach < (3.0 if m.differences == FORWARD else 1e-3):
        return _sharpen(m)
    if m.consistent:
        m.last_step = step
    return _probe(m)


def _sharpen(m: Memory) -> bool:
    """No way down was found: go on with the next kind of differences, if there is one."""
    m.differences += 1
    if m.context.levels[m.moving].any() and m.differences > CENTRAL:
        return False
    if m.differences > COARSE:
        return False
    if m.differences == COARSE:
        if len(m.gains) > 5 and not m.excess(m.y).any():
            return False
        if len(m.gains) <= 5:
            m.hessian = np.zeros((0, 0))
    return _probe(m)
