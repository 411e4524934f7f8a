/** <module> Only the traces that take every output at once

Outside determinate processes this misses attacks, so it proves nothing. Every run of each trace is still followed, so
what it finds is real.
*/
:- module(eager, [move/2, future/2]).
:- use_module(twintrace(parts)).
:- use_module(twintrace(nodes/fingerprint)).

future(State, Key) :-
    fingerprint(State, Key).

move(State0, State) :-
    (   enabled(State0, out(_))
    ->  flush(State0, State)
    ;   enabled(State0, Action),
        step(Action, State0, State1),
        flush(State1, State)
    ).

flush(State0, State) :-
    (   enabled(State0, out(Channel))
    ->  step(out(Channel), State0, State1),
        flush(State1, State)
    ;   State = State0
    ).
