/** <module> Every symbolic interleaving (paper, section 4.2) */
:- module(plain, [move/2]).
:- use_module(twintrace(parts)).

%!  move(+State0, -State) is nondet.
%
%   A move takes one enabled action, and the silent steps after it.

move(State0, State) :-
    enabled(State0, Action),
    step(Action, State0, State).
