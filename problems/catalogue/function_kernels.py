"""The test functions, compiled.

`data` is [0] for the plain function. Otherwise it is [1, the optimum's new place, its usual place], then
the transposed rotation matrix if there is one.
"""

import math

import numpy as np

from islands.problems.compiled import kernel


@kernel
def transformed(x: np.ndarray, data: np.ndarray) -> np.ndarray:
    """R (x - new place) + usual place."""
    if data[0] == 0:
        return x
    n = len(x)
    z = np.empty(n)
    rotated = len(data) > 1 + 2 * n
    for i in range(n):
        z[i] = data[1 + n + i] + (0.0 if rotated else x[i] - data[1 + i])
    for j in range(n if rotated else 0):
        offset, column = x[j] - data[1 + j], data[1 + (2 + j) * n :]
        for i in range(n):
            z[i] += column[i] * offset
    return z


@kernel
def sphere(x: np.ndarray, data: np.ndarray, out: np.ndarray) -> None:
    total = 0.0
    for z in transformed(x, data):
        total += z * z
    out[0] = total


@kernel
def schwefel_2_22(x: np.ndarray, data: np.ndarray, out: np.ndarray) -> None:
    total, product = 0.0, 1.0
    for z in transformed(x, data):
        total += abs(z)
        product *= abs(z)
    out[0] = total + product


@kernel
def schwefel_2_26(x: np.ndarray, data: np.ndarray, out: np.ndarray) -> None:
    total = 0.0
    for z in transformed(x, data):
        # Deeper minima lie outside the usual box, where a shift or a rotation reaches: wall them off.
        inside = z if abs(z) <= 500 else math.copysign(500.0, z)
        total += 0.01 * (z - inside) * (z - inside) - inside * math.sin(math.sqrt(abs(inside)))
    out[0] = total


@kernel
def step(x: np.ndarray, data: np.ndarray, out: np.ndarray) -> None:
    total = 0.0
    for z in transformed(x, data):
        nearest = np.floor(z + 0.5)
        total += nearest * nearest
    out[0] = total


@kernel
def rosenbrock(x: np.ndarray, data: np.ndarray, out: np.ndarray) -> None:
    z = transformed(x, data)
    total = 0.0
    for i in range(len(z) - 1):
        across, along = z[i + 1] - z[i] * z[i], 1 - z[i]
        total += 100 * across * across + along * along
    out[0] = total


@kernel
def hyper_ellipsoid(x: np.ndarray, data: np.ndarray, out: np.ndarray) -> None:
    total = partial = 0.0
    for z in transformed(x, data):
        partial += z
        total += partial * partial
    out[0] = total


@kernel
def rastrigin(x: np.ndarray, data: np.ndarray, out: np.ndarray) -> None:
    total = 0.0
    for z in transformed(x, data):
        total += z * z + 10 * (1 - math.cos(2 * math.pi * z))
    out[0] = total


@kernel
def ackley(x: np.ndarray, data: np.ndarray, out: np.ndarray) -> None:
    squares = cosines = 0.0
    for z in transformed(x, data):
        squares += z * z
        cosines += math.cos(2 * math.pi * z)
    out[0] = 20 * (1 - math.exp(-0.2 * math.sqrt(squares / len(x)))) + (math.e - math.exp(cosines / len(x)))


@kernel
def griewank(x: np.ndarray, data: np.ndarray, out: np.ndarray) -> None:
    z = transformed(x, data)
    squares, product = 0.0, 1.0
    for i in range(len(z)):
        squares += z[i] * z[i]
        product *= math.cos(z[i] / math.sqrt(i + 1))
    out[0] = squares / 4000 + (1 - product)


@kernel
def six_hump_camel(x: np.ndarray, data: np.ndarray, out: np.ndarray) -> None:
    z = transformed(x, data)
    a, b = z[0] * z[0], z[1] * z[1]
    out[0] = (4 - 2.1 * a + a * a / 3) * a + z[0] * z[1] + (4 * b - 4) * b


@kernel
def foxholes(x: np.ndarray, data: np.ndarray, out: np.ndarray) -> None:
    z = transformed(x, data)
    total = 0.002
    for hole in range(25):
        total += 1 / (hole + 1 + (z[0] - 16 * (hole % 5 - 2)) ** 6 + (z[1] - 16 * (hole // 5 - 2)) ** 6)
    out[0] = 1 / total


@kernel
def michalewicz(x: np.ndarray, data: np.ndarray, out: np.ndarray) -> None:
    z = transformed(x, data)
    total = 0.0
    for i in range(len(z)):
        if z[i] >= 0 and z[i] <= math.pi:  # flat outside the usual box, where deeper minima would lie
            total -= math.sin(z[i]) * math.sin((i + 1) * z[i] * z[i] / math.pi) ** 20
    out[0] = total
