"""Whether a class of concrete runs is an instance of a node: its status, its frames, its knowledge and its actions."""

from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property, partial

from tests.nodes.dumps import CHOICE, NAME
from tests.nodes.forms import forms, matches
from twintrace.algebra.rewriting import evaluate
from twintrace.concrete.attacker.recipes import leaves, substituted
from twintrace.concrete.replay.classes import next_classes
from twintrace.concrete.semantics.threads import ready_threads
from twintrace.model.queries import SIDES
from twintrace.model.terms import Kind, handle, invented, subterms
from twintrace.model.traces import Action, recipes_of

_UNUSED = 1 << 20  # no trace invents so many names


class Difference(Exception):
    """Why a class is no instance of a node. Among several differences, the highest `rank` is the nearest miss."""

    def __init__(self, rank, text):
        super().__init__(text)
        self.rank = rank


class Instance:
    """The runs of one trace that the attacker cannot tell apart."""

    def __init__(self, machine, group, trace):
        self._machine = machine
        self._theory = machine.problem.theory
        self._group = group
        self.trace = trace
        self.frames = dict.fromkeys((side, run.frame) for side in SIDES for run in group.runs[side])

    def after(self, action, in_passing=False):
        """A phase that is entered `in_passing` is left out of the trace."""
        trace = self.trace if in_passing else (*self.trace, action)
        groups = next_classes(self._machine, [self._group], action)
        return [Instance(self._machine, group, trace) for group in groups]

    @cached_property
    def is_attack(self):
        sides = {side for side, _ in self.frames}
        return len(sides) == 1 and sides <= set(self._machine.problem.query.attacking_sides)

    def value(self, action):
        """An action's kind, with its phase or with the message that its channel's recipe gives in one frame of the
        class.
        """
        return action.kind, action.phase or self._group.frame.evaluate(action.channel)

    @cached_property
    def waiting(self):
        """For each side whose runs need a match, their actions, each with how many phases ahead it lies.

        Eavesdropping is offered wherever a thread sends.
        """
        sending = ("out", "eavesdrop") if self._machine.problem.semantics == "eavesdrop" else ("out",)
        return {
            side: {
                (self.value(Action(kind, channel)), thread.phase - run.phase)
                for run in self._group.runs[side]
                for thread in ready_threads(run.threads)
                if thread.phase >= run.phase and (channel := run.frame.deduce(thread.channel))
                for kind in (sending if thread.message else ("in",))
            }
            for side in self._machine.problem.query.attacking_sides
        }

    @cached_property
    def enabled(self):
        """What those runs can do now. If a thread waits for a phase, the first such phase of any run can start."""
        asleep = [
            (thread.phase, side)
            for side in SIDES
            for run in self._group.runs[side]
            for thread in ready_threads(run.threads)
            if thread.phase > run.phase
        ]
        actions = {action for some in self.waiting.values() for action, ahead in some if not ahead}
        return actions | {("phase", min(asleep)[0]) for _, side in asleep if side in self.waiting}

    def fit(self, node, kind):
        """The value of each action that `node` enables. Raises Difference."""
        fits = [
            (side, frame, place, bindings)
            for side, frame in self.frames
            for place, symbolic in enumerate(node.frames)
            if side in symbolic.sides and (bindings := self._match(node, symbolic, frame))
        ]
        if not fits:
            raise Difference(0, "no frame of the node has the inputs and the entries of a run")
        parted = self.is_attack or (kind.looks_ahead and self.waiting["left"] != self.waiting["right"])
        if parted != (node.status == "distinguished"):
            raise Difference(1, f"the node is {node.status}, but the sides {'differ' if parted else 'do not differ'}")
        if node.status != "open":
            return []
        if {fit[:2] for fit in fits} != set(self.frames):
            raise Difference(2, "the node lacks the frame of a run")
        if len({(side, place) for side, _, place, _ in fits}) != sum(len(frame.sides) for frame in node.frames):
            raise Difference(2, "the node has a frame that no run has")
        for _, frame, place, bindings in fits:
            _under_some(bindings, partial(self._compare_knowledge, node, frame, place))
        _, frame, place, bindings = fits[0]
        return _under_some(bindings, partial(self._compare_actions, node, frame, place))

    def _match(self, node, symbolic, frame):
        """Values for the choices and names of `symbolic` that make it `frame`. Equations may allow several."""
        steps = zip(symbolic.trace, self.trace, strict=False)
        if any((one.kind, one.phase) != (other.kind, other.phase) for one, other in steps):
            return []
        bindings = [{}]
        for pattern, recipe in zip(recipes_of(symbolic.trace), recipes_of(self.trace), strict=False):
            bindings = self._extended(bindings, pattern, frame.evaluate(recipe))
        return [found for binding in bindings for found in self._match_entries(node, symbolic, frame, binding)]

    def _match_entries(self, node, symbolic, frame, binding):
        values = {handle(number): message for number, message in enumerate(frame.messages, 1)}
        for choice in leaves(Kind.VARIABLE, *node.derivations):
            values[choice] = binding.setdefault(choice, invented(_UNUSED + choice.symbol.number))
        bindings = [binding]
        for entry, derivation in zip(symbolic.entries, node.derivations, strict=False):
            bindings = self._extended(bindings, entry, evaluate(self._theory, derivation, values))
        return filter(_renames, bindings)

    def _extended(self, bindings, pattern, message):
        return [found for binding in bindings if message for found in matches(self._theory, pattern, message, binding)]

    def _compare_knowledge(self, node, frame, place, binding):
        """Check that the attacker deduces a term exactly when the node's entries build it.

        The terms are the frame's subterms, and those that rules give away.
        """
        values = dict(binding)
        entries = {evaluate(self._theory, entry, values) for entry in node.frames[place].entries}

        @cache
        def is_built(message):
            ways = forms(self._theory, message) if node.can_apply(message.symbol) else ()
            return message in entries or any(all(map(is_built, form.arguments)) for form in ways)

        for part in subterms(*frame.messages, *(entry.message for some in frame.entries.values() for entry in some)):
            if is_built(part) != (frame.deduce(part) is not None) and not (is_built(part) and frame.doubt):
                raise Difference(3, f"the node is wrong about whether the attacker can deduce {part}")

    def _compare_actions(self, node, frame, place, binding):
        """Check the enabled actions. A node may leave out those of runs that both sides have."""
        offered, values = [], dict(binding)
        for action in node.frames[place].actions:
            recipe = action.channel if action.phase else frame.deduce(evaluate(self._theory, action.channel, values))
            offered.append((action.kind, None) if recipe is None else self.value(replace(action, channel=recipe)))
        enabled = self.enabled
        if extra := set(offered) - enabled:
            raise Difference(4, f"the node enables {extra}, which no run does")
        if (missing := enabled - set(offered)) and not any(frame.mirrored for frame in node.frames):
            raise Difference(4, f"the node does not enable {missing}")
        return offered


def _renames(binding):
    names = [value for name, value in binding.items() if name.symbol.name == NAME]
    return len(set(names)) == len(names) and all(name.symbol.kind is Kind.FRESH for name in names)


def _under_some(bindings, compare):
    """What `compare` gives for the first binding under which it finds no difference."""
    for binding in bindings[:-1]:
        with suppress(Difference):
            return compare(binding)
    return compare(bindings[-1])


def generic(trace):
    """The node's trace, with a fresh name of the attacker's for each input that is still open."""
    choices = [leaf for leaf in leaves(Kind.VARIABLE, *recipes_of(trace)) if leaf.symbol.name == CHOICE]
    return substituted(trace, {choice: invented(number) for number, choice in enumerate(choices, 1)})
