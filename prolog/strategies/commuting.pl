/** <module> The tuned rules for classes of runs: one order for actions that commute

Order the actions: outputs before inputs, and then by channel. Two neighbouring actions of an attack can be exchanged if
neither enables the other in any run of either side. So the least attack has no such pair out of order, and this rule
set drops the traces that have one. As with sleep sets, an action is asleep while taking it would make such a pair.

The pairs are found in two ways: asleep/2 reads them off the text of the processes, and independent_output/3 takes the
steps to see.
*/
:- module(commuting, [move/2, future/2]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(twintrace(program)).
:- use_module(twintrace(nodes/classes)).
:- use_module(twintrace(nodes/fingerprint)).
:- use_module(twintrace(semantics/state)).

%!  move(+State0, -State) is nondet.
%
%   Takes an action that is not asleep. After an input, the outputs that could as well have come before it are recorded
%   as overdue, and are not tried next.

move(State0, State) :-
    awake(State0, Action),
    findall(Output, independent_output(State0, Output, Action), Independent),
    step(Action, State0, State1),
    exclude(newly_enabled(State1), Independent, Overdue),
    set_overdue_of_state(Overdue, State1, State).

% The last step has left a new thread that waits to do Action.
newly_enabled(State, Action) :-
    state_node(State, Node),
    classes_woken(Node, Action).

% The output is enabled now, and taking it neither reveals an attack nor leaves a new thread that waits for the input.
independent_output(State, out(Channel), in(Other)) :-
    sealed_channels,
    enabled(State, out(Channel)),
    \+ ( step(out(Channel), State, After),
         ( state_status(After, distinguished) ; newly_enabled(After, in(Other)) )
       ).

awake(State, Action) :-
    enabled(State, Action),
    state_trace(State, Trace),
    state_overdue(State, Overdue),
    \+ ( member(Output, Overdue), Output == Action ),
    \+ ( commuting(Action), asleep(Trace, Action) ).

% Action could move backwards through Trace, to before an action that it should precede. It can pass an action if no
% thread does either of the two directly after the other.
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

% There is no clause for an input after an output: the input may need that output, and so never moves before it.
order(out(_), in(_), <).
order(out(Channel), out(Other), Order) :-
    compare(Order, Channel, Other).
order(in(Channel), in(Other), Order) :-
    compare(Order, Channel, Other).

%!  future(+State, -Key) is semidet.
%
%   Key is for the memo (see search.pl). States with equal keys have the same subtree.

future(State, Overdue-Asleep-Fingerprint) :-
    state_trace(State, Trace),
    state_overdue(State, Overdue),
    findall(Action, ( commuting(Action), asleep(Trace, Action) ), Asleep),
    fingerprint(State, Fingerprint).
