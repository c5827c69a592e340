"""`python -m bkt_md` is the `bkt-md` command."""

import sys

from bkt_md.cli import main

if __name__ == "__main__":
    sys.exit(main())
