"""Merging runs that differ only in spent entries keeps the verdicts of the reference, and saves work."""

from collections import Counter

from tests.nodes.comparison import without_spent_entries
from tests.nodes.host import Host
from tests.nodes.searches import check_searches
from tests.support.generated.leftovers import leftovers
from tests.support.work import decide_within
from twintrace.backend.compiler import compile_problem
from twintrace.backend.frontier import UNBOUNDED
from twintrace.backend.rules import internal
from twintrace.backend.units import Unit
from twintrace.syntax.reader import parse

_SEARCH = f"search(classes(all),{internal('commuting').term},{Unit()},{UNBOUNDED})"


def compiled(text):
    model = parse(text)
    problem = model.problem(model.queries[0], "private")
    return problem, compile_problem(problem)


def inferences(host, program):
    """The work of the search over classes, with a memo that is empty if the host has not seen `program`."""
    host.ask(program.text, _SEARCH)
    return host.inferences


def test_generated_models_keep_their_verdicts():
    counts = Counter()
    with Host() as host:
        for seed in range(150):
            problem, program = compiled(leftovers(seed))
            verdict = "attack" if decide_within(problem, 10_000_000) else "holds"
            is_shorter = inferences(host, program) < inferences(host, without_spent_entries(program))
            counts.update([verdict, *["merged"] * is_shorter])
            check_searches(host, problem, program, verdict)
    assert min(counts["attack"], counts["holds"], counts["merged"]) >= 20, counts


def test_tokens_that_are_renewed_in_any_order_take_polynomial_work():
    def work(renewals):
        text = f"""free c. fun h/2.
        let Renew(p) = in(p, both); let (x, y) = both in new n; new r; out(c, (x, h(n,r)));
          (out(p, (n,y)) + out(p, (y,n))).
        let Once(p) = in(p, x); new n; new r; out(c, (x, h(n,r))); out(p, n).
        query trace_equiv(new p; new t; new u; (out(p, (t,u)) | !^{renewals} Renew(p)),
                          new p; new t; (out(p, t) | !^{renewals} Once(p)))."""
        with Host() as host:
            assert host.ask(compiled(text)[1].text, _SEARCH) == ["finished"]
            return host.inferences

    assert work(16) < 20 * work(8)
