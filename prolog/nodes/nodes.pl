/** <module> The kinds of node, and the states at which a search starts

Each kind gives its clauses for the interface in semantics/state.pl.
*/
:- module(nodes, [start/2]).
:- use_module(classes).
:- use_module(lockstep).
:- use_module(sessions).
:- use_module('../exhaustive').
:- use_module('../program').
:- use_module('../semantics/state').

%!  start(+Mode, -State) is multi.
%
%   Mode is `lockstep` or classes(Follow) to compare the two sides, or side(Side) to run one that is determinate.
%   sessions(lead(Side)) includes one side in the other by session, and sessions(alone(Side)) runs one that way.

start(Mode, State) :-
    exhaustive(start(Mode, Status, Node, Store, Trace)),
    initial_state(Status, Node, Store, Trace, State).

start(lockstep, Status, Node, Store, Trace) :-
    query(_, _, Left, Right),
    lockstep_start([Left, Right], Status, Node, Store, Trace).
start(side(Side), Status, Node, Store, Trace) :-
    query(_, _, Left, Right),
    memberchk(Side-Process, [left-Left, right-Right]),
    lockstep_start([Process], Status, Node, Store, Trace).
start(classes(Follow), Status, Node, Store, Trace) :-
    classes_start(Follow, Status, Node, Store, Trace).
start(sessions(Who), Status, Node, Store, Trace) :-
    sessions_start(Who, Status, Node, Store, Trace).
