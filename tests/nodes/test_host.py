"""The process that runs the engine for the quick tests."""

import signal

from tests.nodes.host import Host


def test_the_limit_on_cpu_time_ends_prolog_wherever_it_is():
    with Host(seconds=60) as host:
        assert host.ask("[]", "units([])") == ["passed"]
        host._process.send_signal(signal.SIGXCPU)
        assert host._process.wait(60) == -signal.SIGXCPU
