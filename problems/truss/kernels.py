"""The linear finite-element model of a pin-jointed truss, compiled.

The stiffness matrix is kept as a skyline: each row from its first non-zero column to the diagonal, with
entry (i, j) at ends[i + 1] - 1 - i + j. Its Cholesky factor fills nothing outside that, so the cost of a
long truss grows with its length and not with the cube of it.
"""

import math

import numpy as np

from islands.problems.compiled import kernel

# `data` starts with these numbers,
AXIS_COUNT, MODULUS, DENSITY, TENSION, COMPRESSION = range(5)
# then where each of these sections starts, and where the last one ends.
ORIGIN, MOVES, MEMBERS, EQUATIONS, ROW_ENDS, LOADS, DISPLACEMENT_LIMITS, MASSES, FREQUENCIES = range(5, 14)
HEADER_SIZE = 15

# A member is (first node, second node, variable or -1, fixed area); a bar is (area, length, cosines).
MEMBER_SIZE, BAR_SIZE = 4, 5

# Every constraint of a singular design; finite, so that penalties and differences stay numbers.
SINGULAR = 1e12
# Below this share of its node's stiffness, a pivot is rounding error.
SMALLEST_PIVOT = 1e-12


@kernel
def measure(x: np.ndarray, data: np.ndarray, positions: np.ndarray, bars: np.ndarray) -> float:
    """Fill the node positions and the bars of the design x, and return its mass."""
    axes, origin, members = int(data[AXIS_COUNT]), int(data[ORIGIN]), int(data[MEMBERS])
    for k in range(len(positions)):
        positions[k] = data[origin + k]
    for move in range(int(data[MOVES]), members, 3):
        positions[int(data[move])] += data[move + 2] * x[int(data[move + 1])]
    volume = 0.0
    for index in range(len(bars) // BAR_SIZE):
        member, bar = members + MEMBER_SIZE * index, BAR_SIZE * index
        first, second, variable = int(data[member]), int(data[member + 1]), int(data[member + 2])
        squared = 0.0
        for axis in range(axes):
            span = positions[second * axes + axis] - positions[first * axes + axis]
            bars[bar + 2 + axis] = span
            squared += span * span
        length = math.sqrt(squared)
        for axis in range(axes):
            bars[bar + 2 + axis] /= length
        bars[bar] = x[variable] if variable >= 0 else data[member + 3]
        bars[bar + 1] = length
        volume += bars[bar] * length
    return data[DENSITY] * volume


@kernel
def factorize(data: np.ndarray, bars: np.ndarray, factor: np.ndarray, node_stiffness: np.ndarray) -> bool:
    """Assemble the stiffness in `factor`, and turn it into L, with K = L L'. False if K is singular."""
    axes, members = int(data[AXIS_COUNT]), int(data[MEMBERS])
    equations, ends = int(data[EQUATIONS]), int(data[ROW_ENDS])
    for index in range(len(bars) // BAR_SIZE):
        member, bar = members + MEMBER_SIZE * index, BAR_SIZE * index
        stiffness = data[MODULUS] * bars[bar] / bars[bar + 1]
        if not stiffness < math.inf:
            return False
        for end in range(2):
            for axis in range(axes):
                i = int(data[equations + int(data[member + end]) * axes + axis])
                if i < 0:
                    continue
                node_stiffness[i] += stiffness
                row = int(data[ends + i + 1]) - 1 - i
                for other_end in range(2):
                    pull = (stiffness if end == other_end else -stiffness) * bars[bar + 2 + axis]
                    for other_axis in range(axes):
                        j = int(data[equations + int(data[member + other_end]) * axes + other_axis])
                        if j >= 0 and j <= i:
                            factor[row + j] += pull * bars[bar + 2 + other_axis]
    for i in range(len(node_stiffness)):
        row = int(data[ends + i + 1]) - 1 - i
        first = int(data[ends + i]) - row
        for j in range(first, i + 1):
            other_row = int(data[ends + j + 1]) - 1 - j
            other_first = int(data[ends + j]) - other_row
            rest = factor[row + j]
            for k in range(first if first > other_first else other_first, j):
                rest -= factor[row + k] * factor[other_row + k]
            if j < i:
                factor[row + j] = rest / factor[other_row + j]
            elif rest > SMALLEST_PIVOT * node_stiffness[i]:
                factor[row + i] = math.sqrt(rest)
            else:
                return False
    return True


@kernel
def deflect(data: np.ndarray, factor: np.ndarray, displacements: np.ndarray, unknowns: int) -> None:
    """Solve L L' u = f for each load case."""
    ends, loads = int(data[ROW_ENDS]), int(data[LOADS])
    for case in range(0, len(displacements), unknowns):
        for i in range(unknowns):
            row = int(data[ends + i + 1]) - 1 - i
            rest = data[loads + case + i]
            for k in range(int(data[ends + i]) - row, i):
                rest -= factor[row + k] * displacements[case + k]
            displacements[case + i] = rest / factor[row + i]
        for i in range(unknowns - 1, -1, -1):
            row = int(data[ends + i + 1]) - 1 - i
            solved = displacements[case + i] / factor[row + i]
            displacements[case + i] = solved
            for k in range(int(data[ends + i]) - row, i):
                displacements[case + k] -= factor[row + k] * solved


@kernel
def solve(
    x: np.ndarray, data: np.ndarray, out: np.ndarray
) -> tuple[bool, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Write the mass and the static constraints to `out`.

    Return whether the design is stable, its bars, the factor L, the displacements and the stresses.
    """
    axes, members, equations = int(data[AXIS_COUNT]), int(data[MEMBERS]), int(data[EQUATIONS])
    count = (equations - members) // MEMBER_SIZE
    unknowns = int(data[LOADS] - data[ROW_ENDS]) - 1
    cases = int(data[DISPLACEMENT_LIMITS] - data[LOADS]) // unknowns
    bars, factor = np.zeros(BAR_SIZE * count), np.zeros(int(data[int(data[LOADS]) - 1]))
    displacements, stresses = np.zeros(cases * unknowns), np.zeros(cases * count)
    out[0] = measure(x, data, np.zeros(int(data[MOVES] - data[ORIGIN])), bars)
    if not factorize(data, bars, factor, np.zeros(unknowns)):
        for k in range(1, len(out)):
            out[k] = SINGULAR
        return False, bars, factor, displacements, stresses
    deflect(data, factor, displacements, unknowns)
    written = 1
    for case in range(cases):
        for index in range(count):
            member, bar = members + MEMBER_SIZE * index, BAR_SIZE * index
            stretch = 0.0
            for end in range(2):
                for axis in range(axes):
                    i = int(data[equations + int(data[member + end]) * axes + axis])
                    if i >= 0:
                        stretch += (2 * end - 1) * bars[bar + 2 + axis] * displacements[case * unknowns + i]
            stress = data[MODULUS] * stretch / bars[bar + 1]
            stresses[case * count + index] = stress
            if data[TENSION] > 0:
                out[written] = stress / (data[TENSION] if stress >= 0 else -data[COMPRESSION]) - 1
                written += 1
        for limit in range(int(data[DISPLACEMENT_LIMITS]), int(data[MASSES]), 2):
            out[written] = abs(displacements[case * unknowns + int(data[limit])]) / data[limit + 1] - 1
            written += 1
    return True, bars, factor, displacements, stresses


@kernel
def static_truss(x: np.ndarray, data: np.ndarray, out: np.ndarray) -> None:
    solve(x, data, out)


@kernel
def flexibility_matrix(data: np.ndarray, bars: np.ndarray, factor: np.ndarray) -> np.ndarray:
    """inv(L) M inv(L)', whose eigenvalues are 1 / omega^2, for the consistent mass matrix M."""
    axes, members, equations = int(data[AXIS_COUNT]), int(data[MEMBERS]), int(data[EQUATIONS])
    ends, masses = int(data[ROW_ENDS]), int(data[MASSES])
    unknowns = int(data[FREQUENCIES]) - masses
    matrix = np.zeros((unknowns, unknowns))
    for i in range(unknowns):
        matrix[i, i] = data[masses + i]
    for index in range(len(bars) // BAR_SIZE):
        member, bar = members + MEMBER_SIZE * index, BAR_SIZE * index
        sixth = data[DENSITY] * bars[bar] * bars[bar + 1] / 6
        for axis in range(axes):
            for end in range(2):
                i = int(data[equations + int(data[member + end]) * axes + axis])
                j = int(data[equations + int(data[member + 1 - end]) * axes + axis])
                if i >= 0:
                    matrix[i, i] += 2 * sixth
                    if j >= 0:
                        matrix[i, j] += sixth
    for _ in range(2):  # A becomes (inv(L) A)'
        for i in range(unknowns):
            row = int(data[ends + i + 1]) - 1 - i
            for k in range(int(data[ends + i]) - row, i):
                weight = factor[row + k]
                for j in range(unknowns):
                    matrix[i, j] -= weight * matrix[k, j]
            weight = 1 / factor[row + i]
            for j in range(unknowns):
                matrix[i, j] *= weight
        for i in range(unknowns):
            for j in range(i):
                matrix[i, j], matrix[j, i] = matrix[j, i], matrix[i, j]
    return matrix


@kernel
def vibrating_truss(x: np.ndarray, data: np.ndarray, out: np.ndarray) -> None:
    stable, bars, factor, _, _ = solve(x, data, out)
    if not stable:
        return
    limits = int(data[FREQUENCIES])
    modes = len(data) - limits
    matrix = flexibility_matrix(data, bars, factor)
    for entry in matrix.flat:
        if not abs(entry) < math.inf:  # LAPACK would raise
            for k in range(1, len(out)):
                out[k] = SINGULAR
            return
    eigenvalues = np.linalg.eigvalsh(matrix)
    for mode in range(modes):
        period = 2 * math.pi * math.sqrt(abs(eigenvalues[-1 - mode]))
        out[len(out) - modes + mode] = data[limits + mode] * period - 1
