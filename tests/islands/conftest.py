import numpy as np
import pytest


class Spy:
    """An objective that keeps every point and value."""

    def __init__(self, function=lambda x: float(((x - 0.7) ** 2).sum())):
        self.function, self.points, self.values = function, [], []

    def __call__(self, x, *args):
        self.points.append(x.copy())
        self.values.append(np.nan)
        self.values[-1] = self.function(x, *args)
        return self.values[-1]


@pytest.fixture
def spy():
    return Spy
