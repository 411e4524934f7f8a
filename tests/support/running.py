"""Running the command, in this process or as a real one, on small models."""

import json
import os
import pty
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from click.testing import CliRunner

from twintrace.cli import main

COMMAND = [sys.executable, "-m", "twintrace"]

HOLDS = "free c. query trace_equiv(new n; out(c, n), new m; out(c, m))."
ATTACK = "free c, a, b.\nlet Echo(v) = in(c, x); if x = v then out(c, x).\nquery trace_equiv(Echo(a), Echo(b))."
INVALID = "free channel.\nquery trace_equiv(out(chanel, channel), 0)."

# Equivalent, with too many interleavings for `--rules plain` ever to finish.
ENDLESS = "free {}.\nlet R(c) = in(c, x); new n; out(c, n).\nlet P = {}.\nquery trace_equiv(P, P).".format(
    ", ".join(f"c{number}" for number in range(14)), " | ".join(f"R(c{number})" for number in range(14))
)


def write(*texts):
    """Save models in the current directory, and give their names."""
    names = [f"m{number}.dps" for number in range(1, len(texts) + 1)]
    for name, text in zip(names, texts, strict=True):
        Path(name).write_text(text, encoding="utf-8")
    return names


def invoke(*arguments, stdin=None):
    return CliRunner().invoke(main, arguments, input=stdin, catch_exceptions=False)


def replay(model, data, *flags):
    """Save `data` as a trace file in the current directory, and run `twintrace replay` on it."""
    Path("t.json").write_bytes(data if isinstance(data, bytes) else json.dumps(data).encode())
    return invoke("replay", model, "t.json", *flags)


def as_json(*arguments):
    return json.loads(invoke(*arguments, "--json").stdout)


def spawn(*arguments, env=None, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.run([*COMMAND, *arguments], env=os.environ | (env or {}), timeout=120, check=False, **options)


def on_terminal(stream, *arguments, env=None):
    """What the command writes to `stream`, `stdout` or `stderr`, when that is a terminal."""
    reader, writer = pty.openpty()
    env = os.environ | {"TERM": "xterm", "NO_COLOR": ""} | (env or {})
    streams = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, stream: writer}
    shown = b""
    with subprocess.Popen([*COMMAND, *arguments], env=env, **streams), open(reader, "rb", buffering=0) as terminal:
        os.close(writer)
        with suppress(OSError):  # how a terminal says that its other end is closed
            while chunk := terminal.read(4096):
                shown += chunk
    return shown.decode()
