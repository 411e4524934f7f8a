/** <module> The kinds of node, and the states at which a search starts

A node holds the processes and frames of a state. There are four kinds: lockstep.pl, classes.pl, sessions.pl and
single.pl. Each adds its clauses to the multifile predicates of semantics/state.pl.
*/
:- module(nodes, [start/2]).
:- autoload(single, [single_start/4]).
:- use_module(classes).
:- use_module(lockstep).
:- use_module(sessions).
:- use_module('../exhaustive').
:- use_module('../program').
:- use_module('../semantics/state').

%!  start(+Mode, -State) is multi.
%
%   State is an initial state of the loaded query. Mode is one of:
%
%     | lockstep              | Compares the two sides of a determinate query                        |
%     | side(Side)            | Runs one determinate side alone                                      |
%     | classes(Follow)       | Compares any two sides. For Follow, see classes_start/5              |
%     | sessions(lead(Side))  | Decides whether Side is included in the other side, by session       |
%     | sessions(alone(Side)) | Runs one side alone, with its threads labelled as by session         |
%     | single                | Looks for a run that violates the query's claim                      |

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
start(single, Status, Node, Store, Trace) :-
    single_start(Status, Node, Store, Trace).
