"""twintrace decides trace equivalence of security protocols.

What `__all__` lists is public, and no submodule is. Names load on first use, so that the command starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from twintrace.version import VERSION

if TYPE_CHECKING:
    from twintrace.api import (
        audit,
        compare,
        distinguish,
        explore,
        export,
        load,
        load_trace,
        model_files,
        parse,
        replay,
        simulate,
        to_csv,
        to_html,
        to_json,
        to_junit,
        to_plot,
        to_text,
        verify,
        verify_each,
    )
    from twintrace.model.audits import Audit
    from twintrace.model.comparisons import ComparedQuery, Opinion
    from twintrace.model.errors import IncompleteError, InputError
    from twintrace.model.explorations import Dependency, Exploration, SymbolicTrace
    from twintrace.model.queries import Model
    from twintrace.model.results import CrossCheck, Progress, Result
    from twintrace.model.simulations import Simulation
    from twintrace.model.terms import Term
    from twintrace.model.traces import Action, Attack, Distinguisher
    from twintrace.paper.inspection import Replay
    from twintrace.syntax.saved import SavedTrace

__version__ = VERSION
__all__ = [
    "Action",
    "Attack",
    "Audit",
    "ComparedQuery",
    "CrossCheck",
    "Dependency",
    "Distinguisher",
    "Exploration",
    "IncompleteError",
    "InputError",
    "Model",
    "Opinion",
    "Progress",
    "Replay",
    "Result",
    "SavedTrace",
    "Simulation",
    "SymbolicTrace",
    "Term",
    "audit",
    "compare",
    "distinguish",
    "explore",
    "export",
    "load",
    "load_trace",
    "model_files",
    "parse",
    "replay",
    "simulate",
    "to_csv",
    "to_html",
    "to_json",
    "to_junit",
    "to_plot",
    "to_text",
    "verify",
    "verify_each",
]

if not TYPE_CHECKING:
    _HOMES = ("api", "model.errors", "model.results", "model.traces", "paper.inspection", "syntax.saved")
    _HOMES += ("model.audits", "model.comparisons", "model.explorations", "model.simulations")

    def __getattr__(name):
        for home in _HOMES if name in __all__ else ():
            module = import_module(f"twintrace.{home}")
            if hasattr(module, name):
                return getattr(module, name)
        raise AttributeError(f"module 'twintrace' has no attribute {name!r}")

    def __dir__():
        return [*__all__, "__version__"]
