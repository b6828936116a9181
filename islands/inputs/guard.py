"""Ends a program with all its children, even after the process that started it was killed.

Each process that runs programs has one guard: this file, run as a script. The guard reads "+PID" and "-PID" lines
from a pipe, and when the pipe closes, which the system does for a killed process too, ends the programs still listed.
"""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Iterable

GRACE_SECONDS = 0.5  # between SIGTERM, on which a solver can hand back its licence, and SIGKILL

_lock = threading.Lock()
_pipe: int | None = None


def start() -> int:
    """The pipe to this process's guard."""
    global _pipe
    with _lock:
        if _pipe is None:
            theirs, ours = os.pipe()
            try:
                script = [sys.executable, "-I", "-S", __file__]
                quiet = subprocess.DEVNULL
                subprocess.run(
                    script,
                    stdin=theirs,
                    stdout=quiet,
                    stderr=quiet,
                    cwd="/",
                    start_new_session=True,
                    check=True,
                )
            except BaseException:
                os.close(ours)
                raise
            finally:
                os.close(theirs)
            _pipe = ours
        return _pipe


def watch(pid: int) -> None:
    try:
        os.write(start(), b"+%d\n" % pid)
    except BrokenPipeError:  # someone ended the guard
        _forget()
        os.write(start(), b"+%d\n" % pid)


def release(pid: int) -> None:
    with contextlib.suppress(BrokenPipeError):
        os.write(start(), b"-%d\n" % pid)


def _forget() -> None:
    global _pipe, _lock
    if _pipe is not None:
        os.close(_pipe)
    _pipe, _lock = None, threading.Lock()


def end_family(leader: int) -> None:
    """End a process that leads its own session, and all that it started."""
    family: set[int] = set()
    try:
        family = _family(leader, ())
        send(leader, family, signal.SIGTERM)
        deadline = time.monotonic() + GRACE_SECONDS
        while (family := _family(leader, family)) and time.monotonic() < deadline:
            time.sleep(0.02)
    finally:
        send(leader, family, signal.SIGKILL)


def send(group: int, others: Iterable[int], number: int) -> None:
    for pid in (-group, *others):
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.kill(pid, number)


def _family(session: int, known: Iterable[int]) -> set[int]:
    """The living members of a session, and their descendants: mpirun and timeout leave the process group."""
    children, waiting, known = defaultdict(list), [], set(known)
    for pid in map(int, filter(str.isdigit, os.listdir("/proc") if sys.platform == "linux" else ())):
        with contextlib.suppress(OSError, ValueError), open(f"/proc/{pid}/stat", "rb") as file:
            state, parent, _, its_session = file.read().rpartition(b")")[2].split()[:4]
            if state != b"Z":
                children[int(parent)].append(pid)
                waiting += [pid] * (int(its_session) == session or pid in known)
    family = set()
    while waiting:
        family.add(pid := waiting.pop())
        waiting += children.pop(pid, [])
    return family


def _serve() -> None:
    if os.fork():  # Ray ends a worker's direct children with it
        return
    running: set[int] = set()
    for line in sys.stdin.buffer:
        (running.add if line.startswith(b"+") else running.discard)(int(line[1:]))
    for leader in running:
        end_family(leader)


if __name__ == "__main__":
    _serve()
elif hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget)  # a fork that held the pipe would keep it from closing
