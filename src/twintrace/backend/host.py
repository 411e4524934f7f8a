"""The worker process: SWI-Prolog through pyswip, answering one request a line.

Run as a script, with the folder that holds pyswip as its argument, in the folder of the Prolog files. It imports
nothing of twintrace, so as to start fast. It ends as soon as its standard input closes, and so with its parent.
"""

import gc
import os
import sys
from _queue import SimpleQueue
from _thread import start_new_thread


def _listen(descriptor: int, requests: SimpleQueue[str]) -> None:
    with open(descriptor, encoding="ascii") as lines:
        for line in lines:
            requests.put(line.rstrip())
    os._exit(0)


def _locate_prolog() -> None:
    """Tell pyswip what the compiled copy has noted, which saves it from running `swipl` to ask."""
    if "LIBSWIPL_PATH" not in os.environ and os.path.exists("runtime-variables"):
        with open("runtime-variables", encoding="utf-8") as lines:
            noted = {name: value.strip('";\n') for name, _, value in (line.partition("=") for line in lines)}
        if noted.get("PLLIBSWIPL") and noted.get("PLBASE"):
            os.environ.update(LIBSWIPL_PATH=noted["PLLIBSWIPL"], SWI_HOME_DIR=noted["PLBASE"])


def _serve() -> None:
    # A user's rules may read and print, so the protocol moves off the standard descriptors.
    requests: SimpleQueue[str] = SimpleQueue()
    start_new_thread(_listen, (os.dup(0), requests))
    answers = os.fdopen(os.dup(1), "w", encoding="utf-8", buffering=1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)

    sys.path.append(sys.argv[1])
    _locate_prolog()
    gc.disable()
    try:
        from pyswip import Prolog
    except Exception:  # pyswip's own error for a missing SWI-Prolog cannot be imported without it
        return
    gc.freeze()
    gc.enable()
    list(Prolog.query("use_module(server, [])"))
    while True:
        [solution] = Prolog.query(f'server:serve("{requests.get()}", Answer)')
        print(solution["Answer"], file=answers)


if __name__ == "__main__":
    try:
        _serve()
    except BaseException:  # the parent has gone, or a rule file has aborted Prolog, and the parent says so
        os._exit(1)
