"""Reading the points that a user gives, such as `x0`, into rows of values."""

import bisect
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from islands.problems.naming import shown, unknown_name
from islands.problems.variables import Categorical, Discrete, Integer, Variable, as_float, is_number


def read_points(given: Any, variables: Mapping[str, Variable], argument: str) -> np.ndarray:
    """One point or several as an (n, size) array. Errors name the `argument` and the variable."""
    points = _split(given, argument)
    rows = np.empty((len(points), len(variables)))
    for index, point in enumerate(points):
        where = argument if len(points) == 1 else f"{argument}[{index}]"
        items = _in_order(_plain(point), variables, where)
        for column, (name, variable) in enumerate(variables.items()):
            rows[index, column] = _read_value(items[column], variable, f"{where}: variable {name!r}")
    return rows


def _plain(given: Any) -> Any:
    """Lists and dicts in place of arrays and tables. A table is matched by name, never by position."""
    if hasattr(given, "to_dict") and any(isinstance(key, str) for key in given.keys()):  # noqa: SIM118
        return given.to_dict("records") if hasattr(given, "columns") else given.to_dict()
    return np.asarray(given).tolist() if hasattr(given, "__array__") else given


def _is_list(given: Any) -> bool:
    return isinstance(given, Sequence) and not isinstance(given, str | bytes)


def _split(given: Any, argument: str) -> Sequence[Any]:
    given = _plain(given)
    if isinstance(given, Mapping):
        return [given]
    if is_number(given):
        return [[given]]
    if not _is_list(given):
        raise TypeError(f"{argument} must be a point or a list of points, got {shown(given)}")
    if not given:
        raise ValueError(f"{argument} is empty; give at least one point")
    first = _plain(given[0])
    return given if isinstance(first, Mapping) or _is_list(first) else [given]


def _in_order(point: Any, variables: Mapping[str, Variable], where: str) -> Sequence[Any]:
    if isinstance(point, Mapping):
        for name in point:
            if name not in variables:
                raise ValueError(f"{where}: {unknown_name('variable', name, variables)}")
        missing = [name for name in variables if name not in point]
        if missing:
            raise ValueError(f"{where} has no value for {shown(missing)}; give every variable")
        return [point[name] for name in variables]
    if not _is_list(point):
        raise TypeError(f"{where} must be a list of values or a dict, got {shown(point)}")
    if len(point) != len(variables):
        raise ValueError(f"{where} has {len(point)} values, but the bounds have {len(variables)} variables")
    return point


def _read_value(item: Any, variable: Variable, where: str) -> float:
    if isinstance(variable, Categorical):
        return _position(item, variable.choices, where)
    if not is_number(item):
        raise TypeError(f"{where} must be a number, got {shown(item)}")
    value = as_float(item)
    if isinstance(variable, Discrete):
        above = bisect.bisect_left(variable.values, value)
        nearest = min(variable.values[max(above - 1, 0) : above + 1], key=lambda level: abs(level - value))
        # A typed 0.3 means the 0.30000000000000004 that np.arange put in the list.
        if not math.isclose(value, nearest, rel_tol=1e-12):
            raise ValueError(f"{where} is {item}, which is not one of its values; the nearest is {nearest}")
        return float(nearest)
    if not variable.low <= value <= variable.high:
        raise ValueError(f"{where} is {item}, outside its bounds ({variable.low}, {variable.high})")
    if isinstance(variable, Integer) and not value.is_integer():
        raise ValueError(f"{where} is {item}, but must be a whole number")
    return value


def _position(label: Any, choices: tuple[Any, ...], where: str) -> int:
    for position, choice in enumerate(choices):
        if choice is label:
            return position
    equal = [position for position, choice in enumerate(choices) if _equal(choice, label)]
    if equal:  # 1, 1.0 and True are equal, yet may be three choices
        return min(equal, key=lambda position: type(choices[position]) is not type(label))
    if isinstance(label, str) and all(isinstance(choice, str) for choice in choices):
        raise ValueError(f"{where}: {unknown_name('choice', label, choices)}")
    raise ValueError(f"{where} is {shown(label)}, which is not one of its choices {shown(choices)}")


def _equal(choice: Any, label: Any) -> bool:
    if isinstance(choice, np.ndarray) or isinstance(label, np.ndarray):
        return np.array_equal(choice, label)
    return bool(choice == label)
