"""Warnings that belong to no result. They go to the logger `twintrace`, unless a command prints them itself.

`logging` is imported only for a warning, since it takes longer to load than a small query takes to decide.
"""

from collections.abc import Callable

listeners: list[Callable[[str], None]] = []


def warn(message: str) -> None:
    for listener in listeners:
        listener(message)
    if not listeners:
        import logging

        logging.getLogger("twintrace").warning("%s", message, stacklevel=2)
