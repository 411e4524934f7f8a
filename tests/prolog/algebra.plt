:- use_module(library(plunit)).
:- use_module('../../prolog/attacker/equality').
:- use_module('../../prolog/attacker/gaps').
:- use_module('../../prolog/attacker/store').
:- use_module('../../prolog/program').

:- begin_tests(equality, [setup(load_program([equality:commutation(e(e(g, X), Y), e(e(g, Y), X))])), cleanup(load_program([]))]).

test(each_form_has_its_unifier, all(X-Y == [e(g, a)-b, e(g, b)-a])) :-
    unify(e(X, Y), e(e(g, a), b)).
test(one_that_binds_nothing_is_enough, Count == 1) :-
    findall(way, unify(e(e(g, X), Y), e(e(g, X), Y)), Ways),
    length(Ways, Count).
test(equal_binds_nothing) :-
    assertion(equal(h(e(e(g, X), b)), h(e(e(g, b), X)))),
    assertion(\+ equal(e(e(g, X), b), e(e(g, b), a))).

:- end_tests(equality).

:- begin_tests(gaps, [setup(load_program([builds(next), growth_bound(1)])), cleanup(load_program([]))]).

test(a_result_past_the_bound_is_a_gap, all(Gap == [grows(next)])) :-
    forget_gaps,
    empty_store(Store0),
    new_handle(w(0), Sent, Store0, Store1),
    assertion(\+ too_deep(next(Sent), Store1)),
    new_handle(next(Sent), Built, Store1, Store),
    too_deep(proj(1, 2, next(Built)), Store),
    gap(Gap).
test(only_a_rule_that_builds_leaves_a_chosen_argument, all(Gap == [chosen(next)])) :-
    forget_gaps,
    note_if_chosen(open(_), [view(_, [f(any(0, 1))], _)]),
    assertion(\+ gap(_)),
    note_if_chosen(next(_), [view(_, [f(any(0, 1))], _)]),
    gap(Gap).

:- end_tests(gaps).
