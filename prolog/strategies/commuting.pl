/** <module> Classes of runs, with one order for the actions that commute in every run

Put outputs before inputs, and channels in their order. Swapping two actions keeps an attack if, in every run of both
sides, neither is what enables the other. So the least attack has no such pair out of order, and this drops the traces
that do. It sees such pairs in two ways: from the text of the processes, and by taking both steps.
*/
:- module(commuting, [move/2, future/2]).
:- use_module(library(lists)).
:- use_module(twintrace(program)).
:- use_module(twintrace(semantics/classes)).
:- use_module(twintrace(semantics/fingerprint)).
:- use_module(twintrace(semantics/state)).

% In place of dependencies, a state holds the outputs that should have come before its last action.
move(State0, state(Status, Node, Store, Trace, [], Overdue)) :-
    awake(State0, Action),
    findall(Output, harmless(State0, Output, Action), Harmless),
    step(Action, State0, state(Status, Node, Store, Trace, _, _)),
    findall(Output, ( member(Output, Harmless), \+ classes_woken(Node, Output) ), Overdue).

% Output is enabled beside the input, and never enables it.
harmless(State, out(Channel), in(Other)) :-
    sealed_channels,
    enabled(State, out(Channel)),
    \+ ( step(out(Channel), State, state(Status, Node, _, _, _, _)),
         ( Status == distinguished ; classes_woken(Node, in(Other)) )
       ).

awake(State, Action) :-
    enabled(State, Action),
    State = state(_, _, _, Trace, _, Overdue),
    \+ ( member(Output, Overdue), Output == Action ),
    \+ ( commuting(Action), asleep(Trace, Action) ).

% Action could move before an earlier one that it should precede, since no thread has the one right after the other.
asleep([Event|Trace], Action) :-
    event_action(Event, Earlier),
    Earlier \== Action,
    \+ adjacent(Earlier, Action),
    \+ adjacent(Action, Earlier),
    order(Action, Earlier, Order),
    (   Order == (<)
    ->  true
    ;   asleep(Trace, Action)
    ).

% An input may need the output before it, and so never passes one.
order(out(_), in(_), <).
order(out(Channel), out(Other), Order) :-
    compare(Order, Channel, Other).
order(in(Channel), in(Other), Order) :-
    compare(Order, Channel, Other).

%!  future(+State, -Key) is semidet.
%
%   States with equal keys have the same subtrees.

future(State, Overdue-Asleep-Fingerprint) :-
    State = state(_, _, _, Trace, _, Overdue),
    findall(Action, ( commuting(Action), asleep(Trace, Action) ), Asleep),
    fingerprint(State, Fingerprint).
