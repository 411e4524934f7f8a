"""Models as tests: each query line ends with a comment, `expect: holds` or `expect: attack`."""

import re


def expected_verdicts(model):
    verdicts = re.findall(r"(?://|\(\*) expect: (\w+)", model.source)
    assert len(verdicts) == len(model.queries), f"a query of {model.file} states no verdict"
    return verdicts
