"""Calling a problem's functions at a point, and reading what they return into one row."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from islands.problems.constraints import Outcome, PlainConstraint, RangeConstraint, total_violation
from islands.problems.returns import (
    ReturnError,
    read_constraint,
    read_constraint_columns,
    read_value,
    read_value_column,
)
from islands.problems.space import Space

if TYPE_CHECKING:
    from islands.problems.problem import Problem


class Evaluation(NamedTuple):
    row: list[float]
    """The objective's value in the user's sign, then every constraint value."""
    tolerances: tuple[float, ...]
    """One for each constraint value: -1.0 for an inequality g <= 0, else the equality's tol."""

    @property
    def violation(self) -> float:
        return total_violation(self.row[1:], self.tolerances)


def read_return(returned: Any) -> Evaluation:
    """What an objective returned; a ReturnError (a TypeError) if that is not a number or an Outcome."""
    if isinstance(returned, Outcome):
        values, tolerances = returned.constraint_values()
        return Evaluation([read_value(returned.value), *values], tolerances)
    return Evaluation([read_value(returned)], ())


def evaluate(problem: "Problem", values: np.ndarray) -> Evaluation:
    """Call the objective and each constraint once, each with its own copy of the point."""
    if problem.vectorized:
        rows, tolerances = evaluate_batch(problem, values[None, :])
        return Evaluation(rows[0].tolist(), tolerances)
    space = problem.space
    evaluation = read_return(problem.objective(space.present(values), *problem.args))
    if not problem.normalized_constraints:
        return evaluation
    row, tolerances = evaluation
    for constraint in problem.normalized_constraints:
        if isinstance(constraint, PlainConstraint):
            returned = constraint.function(space.present(values), *constraint.args)
            numbers = read_constraint(returned, constraint.label)
            tolerances += (constraint.tolerance,) * len(numbers)
        else:
            numbers, more = _evaluate_range(constraint, space, values)
            tolerances += more
        row += numbers
    return Evaluation(row, tolerances)


def evaluate_batch(problem: "Problem", values: np.ndarray) -> tuple[np.ndarray, tuple[float, ...]]:
    """The (n, 1 + m) rows of a vectorized problem at (n, size) values, and the m tolerances."""
    space, count = problem.space, len(values)
    returned = problem.objective(space.present_batch(values), *problem.args)
    tolerances: tuple[float, ...] = ()
    if isinstance(returned, Outcome):
        ineq = read_constraint_columns(returned.ineq, count, "Outcome.ineq")
        eq = read_constraint_columns(returned.eq, count, "Outcome.eq")
        blocks = [read_value_column(returned.value, count), ineq, eq]
        tolerances = returned.tolerances(ineq.shape[1], eq.shape[1])
    else:
        blocks = [read_value_column(returned, count)]
    for constraint in problem.normalized_constraints:
        if isinstance(constraint, PlainConstraint):
            returned = constraint.function(space.present_batch(values), *constraint.args)
            blocks.append(read_constraint_columns(returned, count, constraint.label))
            tolerances += (constraint.tolerance,) * blocks[-1].shape[1]
        else:
            rows, layouts = zip(*(_evaluate_range(constraint, space, point) for point in values), strict=True)
            if len(set(layouts)) > 1:
                raise ReturnError(f"{constraint.label} must give as many values at every point")
            blocks.append(np.array(rows, dtype=np.float64))
            tolerances += layouts[0]
    return np.ascontiguousarray(np.hstack(blocks)), tolerances


def _evaluate_range(
    constraint: RangeConstraint, space: Space, values: np.ndarray
) -> tuple[list[float], tuple[float, ...]]:
    point = values if constraint.linear else space.present(values)
    returned = constraint.function(point, *constraint.args)
    return constraint.standard_form(read_constraint(returned, constraint.label))
