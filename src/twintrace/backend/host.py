"""The worker process. It runs SWI-Prolog through pyswip, and answers each line of its input with one line.

It is run as a script in the folder of the Prolog files, and its argument is the folder that holds pyswip. To start
fast, it imports nothing of twintrace. It exits as soon as its standard input closes, so it never outlives its parent.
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
    """Tell pyswip where SWI-Prolog is installed, so that pyswip need not run `swipl` to find out.

    The paths come from the file `runtime-variables`, which `compiled.py` writes.
    """
    if "LIBSWIPL_PATH" not in os.environ and os.path.exists("runtime-variables"):
        with open("runtime-variables", encoding="utf-8") as lines:
            noted = {name: value.strip('";\n') for name, _, value in (line.partition("=") for line in lines)}
        if noted.get("PLLIBSWIPL") and noted.get("PLBASE"):
            os.environ.update(LIBSWIPL_PATH=noted["PLLIBSWIPL"], SWI_HOME_DIR=noted["PLBASE"])


def _serve() -> None:
    # A user's rules may read and print, so requests and answers use copies of the standard descriptors.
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
    except Exception:  # The class of pyswip's error for a missing SWI-Prolog cannot be imported when it is missing.
        return
    gc.freeze()
    gc.enable()
    # The compiled copy has all the modules in one file. From the sources, each is loaded when it is first needed.
    list(Prolog.query("load_files('engine.qlf')" if os.path.exists("engine.qlf") else "use_module(server, [])"))
    while True:
        [solution] = Prolog.query(f'server:serve("{requests.get()}", Answer)')
        print(solution["Answer"], file=answers)


if __name__ == "__main__":
    try:
        _serve()
    except BaseException:  # Either the parent has exited, or a rule file has aborted Prolog, which the parent reports.
        os._exit(1)
