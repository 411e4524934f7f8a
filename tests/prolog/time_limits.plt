:- use_module(library(plunit)).
:- use_module('../../prolog/time_limits').

:- begin_tests(time_limits).

spin :-
    repeat,
    fail.

test(in_time, X == 1) :-
    within(60, member(X, [1, 2])).

test(late, throws(time_limit_exceeded)) :-
    within(0.01, spin).

test(swallowed_by_failing, throws(time_limit_exceeded)) :-
    within(0.01, catch(spin, _, fail)).

test(swallowed_by_succeeding, throws(time_limit_exceeded)) :-
    within(0.01, catch(spin, _, true)).

test(a_file_loads_to_its_end, Loaded == true) :-
    Text = ":- module(slow_to_load, []). :- sleep(0.1). loaded(true).",
    setup_call_cleanup(open_string(Text, Stream),
                       catch(within(0.01, ( load_files(slow_to_load, [stream(Stream)]), spin )), time_limit_exceeded, true),
                       close(Stream)),
    Goal = slow_to_load:loaded(Loaded),
    call(Goal).

test(an_autoload_is_not_interrupted, Text == ['I']) :-
    catch(within(0.0001, ( call(tokenize_atom, 'I', _), spin )), time_limit_exceeded, true),
    call(tokenize_atom, 'I', Text).

test(the_time_may_be_infinite) :-
    within(inf, sleep(0.01)).

:- end_tests(time_limits).
