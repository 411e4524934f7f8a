"""Reads `set` declarations. A few settings change what a model means, and the others only steer ProVerif."""

import re
from typing import NamedTuple

from twintrace.model.queries import Semantics
from twintrace.syntax.hints import nearest
from twintrace.syntax.proverif.refusals import unsupported
from twintrace.syntax.source import Site, quote

_YES, _NO = ("true", "yes"), ("false", "no")

# The values of each setting that changes the meaning of a model. The first is the default.
_VALUES = {
    "attacker": ("active", "passive"),
    "ignoreTypes": (*_YES, "all", *_NO, "none", "attacker"),
    "keyCompromise": ("none", "approx", "strict"),
    "privateCommOnPublicTerms": (*_YES, *_NO),
}
# The settings that only affect ProVerif's search or its output.
_STEERING = re.compile(
    r"verbose\w*|abbreviate\w+|(trace|display|explain|reconstruct|simplify|unify|redundan|induction|lemma|nounif)\w+"
    r"|(reject|remove|move|expand|max|eq|select|interactive|simpEq)[A-Z]\w*|movenew|movelet|selFun|stopTerm|color"
    r"|swapping|predicatesImplementable|saturationApplication|verificationApplication|symbOrder|allowDiffPatterns"
    r"|feature(?:[A-Z]\w*)?|cleanupThreshold|precise[A-Z]\w*"
)


class Setting(NamedTuple):
    site: Site
    value: str


class Settings:
    """The settings of a model and its libraries. Wherever one stands, it applies to the whole model. The last wins."""

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self._given: dict[str, Setting] = {}

    def add(self, site: Site, name: str, value: str) -> None:
        value = value.strip('"')
        if name in _VALUES and value not in _VALUES[name]:
            hint = nearest(value, _VALUES[name], "its values are " + ", ".join(map(quote, _VALUES[name])))
            raise site.error(f"{quote(value)} is no value of {quote(name)}", hint)
        if name not in _VALUES and not _STEERING.fullmatch(name):
            warning = f"the setting {quote(name)} at {site.cite()} is unknown, and was ignored"
            hint = nearest(name, [*_VALUES, "preciseActions"])
            self.warnings.append(f"{warning}: {hint}" if hint else warning + ".")
        self._given[name] = Setting(site, value)

    def check(self) -> None:
        """Refuse a setting whose meaning twintrace does not have."""
        if self._is("keyCompromise", "approx", "strict"):
            raise self._refusal("keyCompromise", "send the keys that leak in the process, after a `phase`")

    @property
    def passive(self) -> Site | None:
        """Where the attacker is set to be passive, if it is."""
        return self._given["attacker"].site if self._is("attacker", "passive") else None

    @property
    def typed(self) -> Site | None:
        """Where the attacker is set to respect types, if it is."""
        return self._given["ignoreTypes"].site if self._is("ignoreTypes", *_NO, "none", "attacker") else None

    @property
    def is_precise(self) -> bool:
        """Whether every input and every `get` counts as marked `[precise]`."""
        return self._is("preciseActions", *_YES, "trueWithoutArgsInNames")

    @property
    def semantics(self) -> Semantics | None:
        if "privateCommOnPublicTerms" not in self._given:
            return None
        return "classic" if self._is("privateCommOnPublicTerms", *_YES) else "private"

    def _is(self, name: str, *values: str) -> bool:
        return name in self._given and self._given[name].value in values

    def _refusal(self, name: str, hint: str) -> Exception:
        site, value = self._given[name]
        return unsupported(site, quote(f"set {name} = {value}"), hint)
