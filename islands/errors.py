"""The exceptions that end a run early. Both carry what the run had found."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from islands.result import Result


class ObjectiveError(RuntimeError):
    """An evaluation failed at the point `x`. `result` is the run up to then."""

    def __init__(self, message: str, x: Any = None, result: "Result | None" = None) -> None:
        super().__init__(message)
        self.x, self.result = x, result


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM ended the run. `result` is the run up to then."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result
