/** <module> Classes of runs, with one order for the actions that commute in every run

Two actions commute if neither ever directly follows the other in a thread, and threads never talk to each other. Of the
traces that differ by such swaps, this keeps those with outputs as early as they can be, and with channels in order
among neighbouring outputs and among neighbouring inputs.
*/
:- module(commuting, [move/2, future/2]).
:- use_module(twintrace(program)).
:- use_module(twintrace(semantics/fingerprint)).
:- use_module(twintrace(semantics/state)).

move(State0, State) :-
    awake(State0, Action),
    step(Action, State0, State).

%!  future(+State, -Key) is det.
%
%   States with equal keys have the same subtrees.

future(State, Asleep-Fingerprint) :-
    arg(4, State, Trace),
    findall(Action, ( commuting(Action), asleep(Trace, Action) ), Asleep),
    fingerprint(State, Fingerprint).

awake(State, Action) :-
    enabled(State, Action),
    arg(4, State, Trace),
    \+ ( commuting(Action), asleep(Trace, Action) ).

% Action could move before an earlier one that it should precede.
asleep([Event|Trace], Action) :-
    label(Event, Earlier),
    Earlier \== Action,
    \+ adjacent(Earlier, Action),
    \+ adjacent(Action, Earlier),
    order(Action, Earlier, Order),
    (   Order == (<)
    ->  true
    ;   asleep(Trace, Action)
    ).

label(in(Channel, _), in(Channel)).
label(out(Channel), out(Channel)).

% An input may need the output before it, and so never passes one.
order(out(_), in(_), <).
order(out(Channel), out(Other), Order) :-
    compare(Order, Channel, Other).
order(in(Channel), in(Other), Order) :-
    compare(Order, Channel, Other).
