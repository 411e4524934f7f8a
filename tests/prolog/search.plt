:- use_module(library(plunit)).
:- use_module('../../prolog/program', [load_program/1]).
:- use_module('../../prolog/attacker/gaps', [record_gap/1]).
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

% As any_step/2, but the search is stopped once, after a trace of two inputs. The flag says how.
% The tag keeps apart what each test notes about its slices.
interrupted_step(_Tag, State0, State) :-
    (   state_trace(State0, [_, _]),
        flag(interrupt, How, 0),
        How \== 0
    ->  interrupt(How)
    ;   step(_, State0, State)
    ).

interrupt(time) :-
    throw(time_limit_exceeded).
interrupt(gap) :-
    record_gap(grows(f)),
    throw(time_limit_exceeded).
interrupt(candidate) :-
    throw(stop(candidate([]), [])).

unit_searched(Tag, Unit, End, Nodes) :-
    Unbounded is 1 << 40,
    Rules = rules(plunit_search:interrupted_step(Tag), plunit_search:length_key(Tag)),
    search(lockstep, Rules, Unit, Unbounded, 3600, outcome(End, Nodes, _, _)).

suspended(Tag, Path) :-
    flag(interrupt, _, time),
    unit_searched(Tag, unit([], 0), suspended(Path), _).

test(a_state_that_is_searched_in_two_slices_is_recorded, Nodes == 1) :-
    suspended(slices, Path),
    unit_searched(slices, unit(Path, 0), finished, _),
    unit_searched(slices, unit([], 0), finished, Nodes).

test(a_state_whose_first_child_was_left_to_another_process_is_not_recorded, true(Nodes > 1)) :-
    unit_searched(elsewhere, unit([1, 2], 0), finished, _),
    unit_searched(elsewhere, unit([], 0), finished, Nodes).

test(a_state_whose_last_child_is_left_to_another_unit_is_not_recorded, true(Nodes > 1)) :-
    suspended(split, Path),
    unit_searched(split, unit(Path, 2), finished, _),
    unit_searched(split, unit([], 0), finished, Nodes).

test(a_state_is_not_recorded_if_the_search_resumes_further_on, true(Nodes > 1)) :-
    suspended(further, _),
    unit_searched(further, unit([1, 2], 0), finished, _),
    unit_searched(further, unit([], 0), finished, Nodes).

test(a_state_is_not_recorded_if_an_earlier_slice_met_a_gap, true(Nodes > 1)) :-
    flag(interrupt, _, gap),
    unit_searched(gap, unit([], 0), suspended(Path), _),
    unit_searched(gap, unit(Path, 0), finished, _),
    unit_searched(gap, unit([], 0), finished, Nodes).

test(a_state_is_not_recorded_if_an_earlier_slice_ended_at_a_candidate, true(Nodes > 1)) :-
    flag(interrupt, _, candidate),
    unit_searched(candidate, unit([], 0), candidate(Path, _), _),
    unit_searched(candidate, unit(Path, 0), finished, _),
    unit_searched(candidate, unit([], 0), finished, Nodes).

:- end_tests(search).
