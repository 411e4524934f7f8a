/** <module> The tuned rules for classes of runs: one order for actions that commute

Order the actions: outputs before inputs, and then by channel. Two neighbouring actions of an attack can be exchanged if
neither enables the other in any run of either side. So if there is an attack, the least one in that order has no such
pair the wrong way round, and this rule set drops the traces that have one. As with sleep sets, an action is called
asleep while taking it would make such a pair.

The pairs are found in two ways. asleep/2 uses what Python has read off the text of the processes, and
independent_output/3 tries the steps to see whether one enables the other.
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
%   A move takes one enabled action, unless the search also tries an equivalent trace in which that action comes
%   earlier. After an input, the outputs that could as well have come before it are recorded in the state's field
%   `overdue`, and are not tried as the next action.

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

% Succeeds if out(Channel) could as well be taken before the input in(Other). The output must be enabled in State, and
% taking it must neither reveal an attack nor leave a new thread that waits for that input. This is claimed only if no
% private channel can leak (see sealed_channels/0).
independent_output(State, out(Channel), in(Other)) :-
    sealed_channels,
    enabled(State, out(Channel)),
    \+ ( step(out(Channel), State, After),
         ( state_status(After, distinguished) ; newly_enabled(After, in(Other)) )
       ).

% Action is enabled in State, and is worth trying next: it is not an output that should have come before the last input,
% and asleep/2 does not rule it out.
awake(State, Action) :-
    enabled(State, Action),
    state_trace(State, Trace),
    state_overdue(State, Overdue),
    \+ ( member(Output, Overdue), Output == Action ),
    \+ ( commuting(Action), asleep(Trace, Action) ).

% Succeeds if Action need not be tried after the trace, because it could move back to before an action that it should
% precede. The trace is given newest first. Action can move past an earlier action if no thread does either of the two
% directly after the other.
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

% Order compares an action with an earlier one of the trace: outputs come before inputs, and otherwise the channels
% decide. Fails for an input after an output, since the input may need that output, and so never moves before it.
order(out(_), in(_), <).
order(out(Channel), out(Other), Order) :-
    compare(Order, Channel, Other).
order(in(Channel), in(Other), Order) :-
    compare(Order, Channel, Other).

%!  future(+State, -Key) is semidet.
%
%   Key identifies State in the memo (see search.pl). It has the node's fingerprint, and the actions that this rule set
%   will not try next, so that states with equal keys have the same subtree.

future(State, Overdue-Asleep-Fingerprint) :-
    state_trace(State, Trace),
    state_overdue(State, Overdue),
    findall(Action, ( commuting(Action), asleep(Trace, Action) ), Asleep),
    fingerprint(State, Fingerprint).
