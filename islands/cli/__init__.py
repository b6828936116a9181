"""The `islands` command."""

import os
import sys
from collections.abc import Sequence


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, by default this process's own, and return its exit code."""
    from islands.cli.commands import app
    from islands.cli.exits import run_guarded

    code = run_guarded(lambda: app(arguments, prog_name="islands"))
    if arguments is None and "--json" in sys.argv:
        # What a model's native code still holds in its buffers comes out at exit.
        os.dup2(2, 1)
    return code
