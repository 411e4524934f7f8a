/** <module> Classes of runs, with one order for the actions that commute in every run

Put outputs before inputs, and channels in their order. Swapping two actions keeps an attack if, in every run of both
sides, neither is what enables the other. So the least attack has no such pair out of order, and this drops the traces
that do. It sees such pairs in two ways: from the text of the processes, and by taking both steps.
*/
:- module(commuting, [move/2, future/2]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(twintrace(program)).
:- use_module(twintrace(nodes/classes)).
:- use_module(twintrace(nodes/fingerprint)).
:- use_module(twintrace(semantics/state)).

move(State0, State) :-
    awake(State0, Action),
    findall(Output, harmless(State0, Output, Action), Harmless),
    step(Action, State0, State1),
    exclude(woken(State1), Harmless, Overdue),
    set_overdue_of_state(Overdue, State1, State).

woken(State, Action) :-
    state_node(State, Node),
    classes_woken(Node, Action).

% Output is enabled beside the input, and never enables it.
harmless(State, out(Channel), in(Other)) :-
    sealed_channels,
    enabled(State, out(Channel)),
    \+ ( step(out(Channel), State, After),
         ( state_status(After, distinguished) ; woken(After, in(Other)) )
       ).

awake(State, Action) :-
    enabled(State, Action),
    state_trace(State, Trace),
    state_overdue(State, Overdue),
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
    state_trace(State, Trace),
    state_overdue(State, Overdue),
    findall(Action, ( commuting(Action), asleep(Trace, Action) ), Asleep),
    fingerprint(State, Fingerprint).
