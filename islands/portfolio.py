"""The rule of `auto`: islands of different methods compete for the budget, and the best point is polished."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from islands.algorithms.search import Members
from islands.records import Order, Report, Restart, best_of
from islands.rules import Decision, Rule
from islands.shares import LONGEST_EPOCH

# Spans are in evaluations per variable: the ends of the first two stages, and the most that polishing gets.
OPENING, MIDDLE, POLISH = 40, 1000, 60


class Role(NamedTuple):
    """A method's claim on each epoch."""

    weights: tuple[float, float, float]
    """In the opening, the middle, and the rest of the run."""
    bonus: float
    """Added while one of its islands holds the best point and keeps improving."""
    patience: int
    """The span for which that island may fail to improve."""


ROLES = {
    "sqp": Role((1.0, 0.1, 0.1), 3.0, 10),
    "axes": Role((0.7, 0.0, 0.0), 3.0, 60),
    "cmaes": Role((0.3, 1.0, 1.0), 0.5, 300),
    "lshade": Role((0.0, 0.0, 0.8), 0.5, 300),
}


class Portfolio(Rule):
    def __init__(self, methods: Sequence[str], dim: int, starts: Sequence[int]) -> None:
        """`starts` is how many given points each island has."""
        super().__init__()
        self.methods, self.dim, self.starts = list(methods), dim, starts
        self.memory.update(polished=0, restarted=[-1] * len(methods), offered=[0, 0])

    def amend(self, decision: Decision) -> None:
        used, budget, n = decision.scheduled, decision.budget, len(self.methods)
        decision.clock = used // n
        leader = best_of(decision.reports)
        search_end = budget - min(budget // 12, POLISH * self.dim) * ("sqp" in self.methods)
        stage = "polish" if used >= search_end else "opening" if used < OPENING * self.dim else "search"
        length = max(4 * self.dim + 5 * n, min(used // 8, budget // 40, LONGEST_EPOCH * n))
        length = min(length, (budget if stage == "polish" else search_end) - used)
        weights = self._weights(used, leader)
        if "sqp" in self.methods and stage != "opening":
            polisher = decision.orders[self.methods.index("sqp")]
            final = stage == "polish" and self.memory["polished"] != budget
            weights[polisher.island] += 5 * final
            self._offer_best(polisher, leader, final)
            self.memory["polished"] = budget if final else self.memory["polished"]
        grants = np.zeros(n, int) if used else np.maximum(1, self.starts)
        shares = np.round(np.cumsum(weights) / weights.sum() * max(0, length - grants.sum()))
        grants += np.diff(shares, prepend=0).astype(int)
        for order, grant in zip(decision.orders, grants.tolist(), strict=True):
            order.stage = stage
            order.horizon = order.goal + max(1, grant, self.expected(order.island, used, search_end))
            if grant and self._needs_restart(order.island, decision.reports):
                order.restart, self.memory["restarted"][order.island] = Restart(), decision.epoch
            order.goal += grant

    def _usual_weights(self, period: int) -> np.ndarray:
        return np.array([ROLES[m].weights[period] / self.methods.count(m) for m in self.methods])

    def _weights(self, used: int, leader: Report | None) -> np.ndarray:
        weights = self._usual_weights((used >= OPENING * self.dim) + (used >= MIDDLE * self.dim))
        if leader and leader.best:
            role = ROLES[self.methods[leader.island]]
            weights[leader.island] += role.bonus * (leader.count - leader.best.at < role.patience * self.dim)
            if len(leader.tolerances):
                weights[[method == "axes" for method in self.methods]] = 0.0
        return weights

    def expected(self, island: int, used: int, end: int) -> int:
        """The evaluations that an island can count on, by which its method paces itself."""
        turn = min(max(used, MIDDLE * self.dim), max(used, end))
        middle, late = self._usual_weights(1), self._usual_weights(2)
        return int((turn - used) * middle[island] / middle.sum() + (end - turn) * late[island] / late.sum())

    def _needs_restart(self, island: int, reports: list[Report]) -> bool:
        """The other methods restart themselves. Reports from before the last restart say nothing."""
        return (
            bool(reports)
            and reports[island].converged
            and reports[0].epoch >= self.memory["restarted"][island]
        )

    def _offer_best(self, order: Order, leader: Report | None, at_once: bool) -> None:
        """The local search takes a migrant up when its descent ends, and a restart's point at once."""
        if not leader or not leader.best or leader.island == order.island or leader.best.violation == np.inf:
            return
        best = Members(leader.best.x[None], leader.best.y[None], leader.tolerances)
        if at_once:
            order.restart = Restart(known=best)
        elif self.memory["offered"] != [leader.island, leader.best.at]:
            self.memory["offered"] = [leader.island, leader.best.at]
            order.migrants.append((leader.island, best))
