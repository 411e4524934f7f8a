"""Where the project's files are."""

from pathlib import Path

ROOT = Path(__file__).parents[2]


def files(pattern):
    """The project's files that match a glob such as `examples/**/*.dps`, sorted. It is an error if there are none."""
    found = sorted(ROOT.glob(pattern))
    if not found:
        raise FileNotFoundError(f"no file in {ROOT} matches {pattern}")
    return found
