"""Chooses the backend for a run."""

import warnings
from collections.abc import Callable

from islands.backend import Backend, LocalBackend
from islands.charter import Charter
from islands.interrupts import can_use_signals
from islands.island import Island
from islands.options import Options


def make_backend(
    charter: Charter, islands: list[Island], options: Options, budget: int, say: Callable[[str], None]
) -> Backend:
    """`say` tells the user something once."""
    if options.backend == "ray":
        raise NotImplementedError
    return _local(charter, islands, options.timeout)


def _local(charter: Charter, islands: list[Island], timeout: float | None) -> LocalBackend:
    if timeout is not None:
        if not can_use_signals():
            raise ValueError('timeout with backend="local" works only in the main thread: use backend="ray".')
        warnings.warn(
            'With backend="local", timeout stops Python code and system calls, but cannot stop an evaluation that '
            'is stuck in compiled code. backend="ray" stops any.',
            stacklevel=2,
        )
    return LocalBackend(charter, islands, timeout)
