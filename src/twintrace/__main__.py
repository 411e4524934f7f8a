"""The command `twintrace`, and `python -m twintrace`."""

import sys
from contextlib import suppress


def main() -> None:
    """Run the command. For `verify`, SWI-Prolog starts first, so that it loads while we import everything else."""
    words = {word.rpartition("=")[2] for word in sys.argv[2:]}
    try:
        if sys.argv[1:2] == ["verify"] and words.isdisjoint(["-h", "--help", "reference"]):
            with suppress(Exception):  # Any fault happens again, and is reported, when the worker is needed.
                from twintrace.backend.worker import warm_up

                warm_up()
        from twintrace import cli
    except KeyboardInterrupt:
        sys.exit(130)
    cli.main(prog_name="twintrace")


if __name__ == "__main__":
    main()
