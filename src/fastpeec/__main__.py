"""`python -m fastpeec` is the `fastpeec` command."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
