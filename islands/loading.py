"""Opens a store for reading. Needs neither the objective, Ray nor numba."""

from typing import Any

from islands.problems.space import Space
from islands.result import Result
from islands.store import Contents, PathLike, read, understanding
from islands.studies.saving import stored_study
from islands.tables import Tables, new_tables


def load(path: PathLike) -> Any:
    """The `Result` or `Study` in a store, as of its last checkpoint. The file's contents are never run."""
    contents = read(path, skip=("island", "coordinator"))
    with understanding(path):
        if contents.kind == "study":
            return stored_study(contents)
        return stored_result(contents, Space.from_description(contents.records["run"]["search"]["bounds"]))


def stored_tables(contents: Contents) -> Tables:
    return new_tables() | contents.rows


def stored_result(contents: Contents, space: Space) -> Result:
    unsettled = contents.records["unsettled"]
    tables = {name: rows + unsettled.get(name, []) for name, rows in stored_tables(contents).items()}
    return Result(contents.records["result"], tables, space)
