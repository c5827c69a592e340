"""`python -m bkt_md` is the `bkt-md` command."""

import sys

from bkt_md.cli import program

if __name__ == "__main__":
    sys.exit(program())
