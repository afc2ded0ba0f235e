"""The command `meritbid`, which is also `python -m meritbid`."""

import sys

from meritbid._base.encodings import tolerate_encoding
from meritbid._base.garbage import collect_seldom
from meritbid._base.packages import refuse_hidden_packages


def main() -> None:
    tolerate_encoding()
    try:
        refuse_hidden_packages()
    except ImportError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    collect_seldom()
    from experiments.cli import app

    app(prog_name="meritbid")


if __name__ == "__main__":
    main()
