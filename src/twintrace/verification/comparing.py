"""Asks several deciders about each query, one after the other, and looks for the attack that settles a conflict."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import accumulate
from time import monotonic
from typing import NamedTuple

from twintrace.analysis.copies import asked_with_copies
from twintrace.clock import limited_to
from twintrace.concrete.replay import Replayer, UnsettledError
from twintrace.kernel.verdicts import by_replay
from twintrace.model.comparisons import PEER_TITLES, ComparedQuery, Opinion
from twintrace.model.errors import IncompleteError, InputError
from twintrace.model.queries import Model, Query, Refusal
from twintrace.model.results import Result
from twintrace.peers import commands
from twintrace.peers.answers import Reply
from twintrace.peers.programs import Peer
from twintrace.peers.traces import read_trace
from twintrace.syntax.libraries import library_path
from twintrace.syntax.source import Source
from twintrace.verification.batch import verify_chosen
from twintrace.verification.options import Options, allowance
from twintrace.verification.rule_files import find_rules
from twintrace.writers.exporting import export

DEFAULT_SECONDS = 60.0


class _Heard(NamedTuple):
    """An opinion, with its evidence: the result of one of our engines, or the trace that a peer has printed."""

    opinion: Opinion
    result: Result | None = None
    trace: str = ""
    spellings: Mapping[str, str] = {}


@dataclass
class Panel:
    """The deciders, by the titles of their columns. `libraries` are the values of `--lib`."""

    deciders: dict[str, Options | Peer]
    options: Options
    libraries: Sequence[str]
    _whole_files: dict[tuple[Peer, Model], Reply] = field(default_factory=dict)

    @staticmethod
    def of(names: Sequence[str], options: Options, libraries: Sequence[str]) -> "Panel":
        """`names` are the values of `--with`. Raises `InputError` if one names nothing."""
        if not names:
            hint = "give --with reference, a rule set, deepsec=BINARY or proverif=BINARY"
            raise InputError("there is nothing to compare with", hint=hint)
        options = replace(options, timeout=options.timeout or DEFAULT_SECONDS, jobs=1)
        deciders: dict[str, Options | Peer] = {"twintrace": options}
        for name in dict.fromkeys(names):
            decider = _decider(name, options)
            is_first = isinstance(decider, Peer) and decider.name not in deciders
            title = name.partition("=")[0] if is_first else name
            deciders[f"{title} (2)" if title in deciders else title] = decider
        return Panel(deciders, options, libraries)

    @property
    def seconds(self) -> float:
        return self.options.timeout or DEFAULT_SECONDS

    def compare(self, models: Sequence[Model]) -> Iterator[ComparedQuery]:
        """Raises `InputError` if a rule file is at fault, or a peer cannot be started."""
        for model in models:
            for entry in model.entries:
                if isinstance(entry, Refusal):
                    opinions = tuple([_refusal(by, entry.error, model.file) for by in self.deciders])
                    yield ComparedQuery(model.file, entry.number, entry.kind, opinions)
                else:
                    yield self._compared(model, entry)
            self._whole_files.clear()

    def _compared(self, model: Model, query: Query) -> ComparedQuery:
        heard = [
            self._ask_peer(by, decider, model, query) if isinstance(decider, Peer) else _ask(by, decider, model, query)
            for by, decider in self.deciders.items()
        ]
        is_faulty = any(each.result and (each.result.reason == "error" or each.result.refuted) for each in heard)
        row = ComparedQuery(model.file, query.number, query.kind, tuple([each.opinion for each in heard]))
        settled_by = self._settle(model, query, heard) if row.conflict else None
        return replace(row, settled_by=settled_by, has_internal_error=is_faulty)

    def _ask_peer(self, by: str, peer: Peer, model: Model, query: Query) -> _Heard:
        """Ask `peer`. It gets the model's own text if it can read that, so its answer does not rest on our reader."""
        options, note = self.options, ""
        is_changed = (options.copies and query.is_unbounded) or (options.semantics != "private" and not model.semantics)
        lacks_a_library = peer.name == "deepsec" and self.libraries
        if (
            model.language == peer.language
            and not is_changed
            and not lacks_a_library
            and _fits_as_written(model, query)
        ):
            heard = self._ask_as_written(by, peer, model, query)
            if heard.opinion.reason != "refused":
                return heard
            note = f"it was given an export, since it refuses the model's own text: {heard.opinion.detail}"
        try:
            with limited_to(monotonic() + allowance(self.seconds)):
                written = export(model, peer.name, query.number, options.semantics, options.copies)
        except InputError as error:
            return _Heard(_refusal(by, error))
        except TimeoutError:
            return _Heard(Opinion(by, "unknown", None, "timeout", "the time ran out while exporting the model"))
        heard = _answer(by, self._run(peer, written.text, self.seconds), 0, 1)
        opinion = replace(heard.opinion, exported=True, detail=heard.opinion.detail or note)
        return heard._replace(opinion=opinion, spellings=written.spellings)

    def _ask_as_written(self, by: str, peer: Peer, model: Model, query: Query) -> _Heard:
        if peer.language == "dps":
            return _answer(by, self._run(peer, _with_one_query(model, query), self.seconds), 0, 1)
        # A query of a ProVerif model may stand in a library or a `def`, so these are not asked one by one.
        total = len(model.entries)
        if (peer, model) not in self._whole_files:
            libraries = [library_path(name, "proverif") for name in self.libraries]
            self._whole_files[peer, model] = self._run(peer, model.source, total * self.seconds, libraries)
        heard = _answer(by, self._whole_files[peer, model], query.number - 1, total)
        if total > 1 and not heard.opinion.detail:
            return heard._replace(opinion=replace(heard.opinion, detail=f"the time is for all {total} queries"))
        return heard

    def _run(self, peer: Peer, text: str, seconds: float, libraries: Sequence[str] = ()) -> Reply:
        try:
            # ProVerif's identifiers are in Latin-1, and DeepSec's in ASCII.
            return peer.ask(text.encode("latin-1", "replace"), partial(commands.run, seconds=seconds), libraries)
        except OSError as error:
            raise InputError(f"cannot run {PEER_TITLES[peer.name]}: {error.strerror}", peer.binary) from None

    def _settle(self, model: Model, query: Query, heard: list[_Heard]) -> Result | None:
        """An attack that one of our engines has found, or else a peer's trace if that replays as one."""
        for each in heard:
            if each.result and each.result.attack:
                return each.result
        return next(filter(None, [self._replayed(model, query, each) for each in heard if each.trace]), None)

    def _replayed(self, model: Model, query: Query, heard: _Heard) -> Result | None:
        """The attack that a peer's trace gives, or None if it does not replay. The query may still have another one."""
        options = self.options
        with (
            suppress(InputError, UnsettledError, IncompleteError, TimeoutError),
            limited_to(monotonic() + self.seconds),
        ):
            problem = model.problem(asked_with_copies(model, query, options.copies), options.semantics)
            if attack := Replayer(problem).verdict(read_trace(heard.trace, model.theory, heard.spellings)):
                undecided = Result(
                    model.file,
                    query.number,
                    query.kind,
                    "unknown",
                    "search",
                    heard.opinion.seconds or 0,
                    procedure=f"the trace of {heard.opinion.by}",
                    semantics=problem.semantics,
                    digest=model.digest,
                    copies=options.copies if query.is_unbounded else None,
                )
                return by_replay(problem, attack, "search").entered_in(undecided)
        return None


def _fits_as_written(model: Model, query: Query) -> bool:
    """Whether the peer's answers to the model's own text would tell its verdict on `query`.

    DeepSec has only equivalences. ProVerif reorders the queries of a file if some have `public_vars` or are real or
    random. Neither has exclusive or.
    """
    if model.theory.xor:
        return False
    if model.language == "dps":
        return not query.claim
    texts = [each.title for each in model.queries]
    texts += [Source(model.source, model.file).without_comments("proverif")] * bool(model.refusals)
    return not any(re.search("public_vars|real_or_random", text) for text in texts)


def _decider(name: str, options: Options) -> Options | Peer:
    """The decider that `--with name` asks for. Our proofs go unchecked, so a column shows what its engine says."""
    for peer in PEER_TITLES:
        if name.partition("=")[0] == peer:
            return Peer.find(peer, name.partition("=")[2] if "=" in name else None)
    if name == "reference":
        return replace(options, engine="reference", check=False)
    try:
        find_rules(name)
    except InputError as error:
        hint = error.hint and f"{error.hint}; or reference, deepsec=BINARY or proverif=BINARY"
        raise InputError(error.message, error.file, hint=hint) from None
    return replace(options, rules=name, check=False)


def _ask(by: str, options: Options, model: Model, query: Query) -> _Heard:
    (item,) = list(verify_chosen([(model, query)], options, None))
    if isinstance(item, InputError):
        return _Heard(_refusal(by, item, model.file))
    notes = [note for note in item.notes if note not in item.asides] if item.verdict == "unknown" else []
    if item.refuted:
        notes.append("an engine said `holds`, and a check then found this attack")
    return _Heard(Opinion(by, item.verdict, item.seconds, item.reason, "; ".join(filter(None, notes))), item)


def _refusal(by: str, error: InputError, file: str | None = None) -> Opinion:
    elsewhere = f"{error.file}, " if file and error.file not in (None, file) else ""
    place = f"{elsewhere}line {error.line}: " if error.line else elsewhere
    return Opinion(by, "unknown", None, "refused", place + error.message)


def _answer(by: str, reply: Reply, place: int, total: int) -> _Heard:
    """The answer at `place`, counting from 0, in the reply to a file with `total` queries."""
    if reply.failure:
        return _Heard(Opinion(by, "unknown", reply.seconds, reply.failure, reply.detail))
    if len(reply.verdicts) != total:
        detail = f"it gave {len(reply.verdicts)} verdicts where {total} were due"
        return _Heard(Opinion(by, "unknown", reply.seconds, "error", detail))
    verdict = reply.verdicts[place]
    opinion = Opinion(by, verdict, reply.seconds, "unproved" if verdict == "unknown" else None)
    return _Heard(opinion, trace=reply.traces[0] if reply.traces else "")


def _with_one_query(model: Model, query: Query) -> str:
    """The text of a `.dps` model with spaces in place of its other queries."""
    code = Source(model.source, model.file).without_comments("dps")
    line_starts = [0, *accumulate([len(line) + 1 for line in model.source.split("\n")])]
    pieces, done = [], 0
    for other in model.queries:
        if other is not query:
            start = line_starts[other.origin.line - 1] + other.origin.column - 1
            end = code.index(".", start) + 1
            pieces += [model.source[done:start], re.sub(r".", " ", model.source[start:end])]
            done = end
    return "".join(pieces) + model.source[done:]
