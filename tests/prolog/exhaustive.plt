:- use_module(library(plunit)).
:- use_module('../../prolog/exhaustive').

:- begin_tests(exhaustive).

split(then) :-
    new_branch.
split(else).

test(every_branch_arrives, all(Case == [then, else])) :-
    exhaustive(split(Case)).

test(a_goal_without_a_solution, throws(twintrace(lost_branch))) :-
    exhaustive(fail).

test(the_first_case_is_lost, throws(twintrace(lost_branch))) :-
    forall(exhaustive(( split(Case), Case == else )), true).

test(the_last_case_is_lost, throws(twintrace(lost_branch))) :-
    forall(exhaustive(( split(Case), Case == then )), true).

test(a_branch_may_be_given_up, all(Case == [else])) :-
    exhaustive(( split(Case), ( Case == then -> no_instance ; true ) )).

test(a_probe_excuses_nothing, throws(twintrace(lost_branch))) :-
    exhaustive(( \+ \+ exhaustive(split(_)), fail )).

test(the_caller_may_fail, fail) :-
    exhaustive(split(_)),
    fail.

:- end_tests(exhaustive).
