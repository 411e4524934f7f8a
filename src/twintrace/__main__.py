"""The command `twintrace`, and `python -m twintrace`."""

import atexit
import gc
import os
import sys
from contextlib import suppress


def main() -> None:
    """Run the command, with as little as possible before its work and after it."""
    statuses: list[int] = []
    atexit.register(_leave, statuses)  # The first handler to be registered runs last.
    try:
        gc.disable()  # Imports make many objects and no garbage.
        _start_prolog()
        from twintrace import cli

        gc.freeze()
        gc.enable()
        cli.main(prog_name="twintrace")
    except KeyboardInterrupt:
        sys.exit(130)
    except SystemExit as end:
        statuses += [end.code] if isinstance(end.code, int) else []
        raise


def _start_prolog() -> None:
    """If the command will need SWI-Prolog, start it now, so that it loads while we import everything else."""
    words = {word.rpartition("=")[2] for word in sys.argv[2:]}
    if sys.argv[1:2] == ["verify"] and words.isdisjoint(["-h", "--help", "reference"]):
        with suppress(Exception):  # Any fault happens again, and is reported, when the worker is needed.
            from twintrace.backend.worker import warm_up

            warm_up()


def _leave(statuses: list[int]) -> None:
    """End the process once all is written, and spare Python the freeing of each module and object."""
    with suppress(OSError, ValueError, AttributeError):  # If a stream is broken or missing, Python ends as usual.
        sys.stdout.flush()
        sys.stderr.flush()
        for status in statuses:
            os._exit(status)


if __name__ == "__main__":
    main()
