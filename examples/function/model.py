"""A function of an array needs no run file.

islands run examples/function/model.py:cost --bounds=-5:5 --dim 10 --max-evals 20000 --seed 1
"""

import numpy as np


def cost(x: np.ndarray) -> float:
    """The Styblinski-Tang function: each variable has two valleys, the deeper one at -2.9035."""
    return float(np.sum(x**4 - 16 * x**2 + 5 * x) / 2)
