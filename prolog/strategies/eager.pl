/** <module> Only the traces that take every output as soon as it is enabled

For processes that are not determinate this misses attacks, so a search with these rules proves nothing. It serves to
find attacks quickly.
*/
:- module(eager, [move/2, future/2]).
:- use_module(twintrace(parts)).
:- use_module(twintrace(nodes/fingerprint)).

%!  future(+State, -Key) is semidet.
%
%   Key identifies State in the memo (see search.pl). With these rules, what follows a state depends only on its
%   fingerprint.

future(State, Key) :-
    fingerprint(State, Key).

%!  move(+State0, -State) is nondet.
%
%   Takes the pending outputs if there are any. Otherwise takes one action, and then all the outputs that follow it.

move(State0, State) :-
    (   enabled(State0, out(_))
    ->  take_outputs(State0, State)
    ;   enabled(State0, Action),
        step(Action, State0, State1),
        take_outputs(State1, State)
    ).

take_outputs(State0, State) :-
    (   enabled(State0, out(Channel))
    ->  step(out(Channel), State0, State1),
        take_outputs(State1, State)
    ;   State = State0
    ).
