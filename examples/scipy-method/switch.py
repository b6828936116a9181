"""One argument moves a SciPy call from a local search to a global one.

python examples/scipy-method/switch.py
"""

import numpy as np
from scipy.optimize import minimize

import islands


def bumpy(x: np.ndarray) -> float:
    return float(np.sum((x - 1) ** 2 + 10 * (1 - np.cos(2 * np.pi * (x - 1)))))


call = {"fun": bumpy, "x0": [3.9, -2.9], "bounds": [(-5, 5)] * 2}
for name, result in {
    "L-BFGS-B": minimize(**call, method="L-BFGS-B"),
    "islands": minimize(**call, method=islands.scipy_method, options={"max_evals": 5000, "seed": 1}),
}.items():
    print(f"{name:9} f = {result.fun:.4f} at {result.x.round(3)}")
