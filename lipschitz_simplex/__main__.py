"""`python -m lipschitz_simplex` is the `lipschitz-simplex` command."""

import sys

from lipschitz_simplex._cli import main

if __name__ == "__main__":
    sys.exit(main())
