:- use_module(library(plunit)).
:- use_module('../../prolog/program', [load_program/1]).
:- use_module('../../prolog/attacker/theory', [index_theory/0]).
:- use_module('../../prolog/search', [search/6]).
:- use_module('../../prolog/semantics/state', [state_trace/2, step/3]).

:- begin_tests(search, [setup(two_readers)]).

% One role reads twice on c, and another twice on d.
two_readers :-
    load_program([ symbol(c, 0, constructor, public), symbol(d, 0, constructor, public),
                   query(trace_equiv, private, par([in(c, first), in(d, first)]), par([in(c, first), in(d, first)])),
                   code(first, receive(C, _, in(C, second))),
                   code(second, receive(_, _, nil))
                 ]),
    index_theory.

any_step(State0, State) :-
    step(_, State0, State).

% Traces of one length share a key. Tag keeps the records of each test apart.
length_key(Tag, State, Tag-Length) :-
    state_trace(State, Trace),
    length(Trace, Length).

searched(Future, Depth, Nodes, Cut) :-
    search(lockstep, rules(plunit_search:any_step, Future), unit([], 0), Depth, 3600, outcome(finished, Nodes, Cut, _)).

test(a_bounded_search_reports_its_cut_every_time, Cuts == [true, true]) :-
    findall(Cut, ( between(1, 2, _), searched(plunit_search:length_key(bounded), 2, _, Cut) ), Cuts).

test(a_search_without_a_bound_uses_the_memo, true(Fewer < All)) :-
    Unbounded is 1 << 40,
    searched(none, Unbounded, All, false),
    searched(plunit_search:length_key(unbounded), Unbounded, Fewer, false).

:- end_tests(search).
