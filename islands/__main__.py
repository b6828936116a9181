"""`python -m islands`."""

import sys

from islands.cli import main

if __name__ == "__main__":
    sys.exit(main())
