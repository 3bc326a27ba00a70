"""`python -m asktell_pso`."""

import sys

from asktell_pso._cli import main

if __name__ == "__main__":
    sys.exit(main())
