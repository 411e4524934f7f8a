/** <module> Symbolic processes, as rule sets see them

  state(Status, Node, Store, Trace, Blocks, Dependencies)

Node is a lockstep or a classes node, and Store its solved constraints. Trace lists in(Channel, Recipe), out(Channel)
and eavesdrop(Channel), newest first; the recipe w(N) is the message of the action that follows the first N. Blocks and
Dependencies belong to focusing.pl and dependency.pl, or to a rule set that uses neither. Only an `open` state goes on.
The others are:

  | distinguished | The trace is a candidate attack                    |
  | ended         | No longer trace can be a shortest attack           |
  | pruned        | A dependency constraint has no solution            |
*/
:- module(state,
          [ start/2,
            enabled/2,
            step/3,
            end/2,
            prune/2,
            retire/3,
            unconstrained/2,
            state_status/2,
            state_time/2,
            witness/2,
            event_action/2
          ]).
:- use_module(library(lists)).
:- use_module(classes).
:- use_module(lockstep).
:- use_module('../attacker/store').
:- use_module('../program').

%!  start(+Mode, -State) is multi.
%
%   Mode is `lockstep` or classes(Follow) to compare the two sides, or side(Side) to run one that is determinate.

start(lockstep, state(Status, Node, Store, Trace, [], [])) :-
    query(_, _, Left, Right),
    lockstep_start([Left, Right], Status, Node, Store, Trace).
start(side(Side), state(Status, Node, Store, Trace, [], [])) :-
    query(_, _, Left, Right),
    memberchk(Side-Process, [left-Left, right-Right]),
    lockstep_start([Process], Status, Node, Store, Trace).
start(classes(Follow), state(Status, Node, Store, Trace, [], [])) :-
    classes_start(Follow, Status, Node, Store, Trace).

%!  enabled(+State, ?Action) is nondet.
%
%   Action is in(Channel), out(Channel) or eavesdrop(Channel).

enabled(state(open, Node, _, _, _, _), Action) :-
    node_actions(Node, Actions),
    member(Action, Actions).

node_actions(Node, Actions) :-
    (   functor(Node, lockstep, _)
    ->  lockstep_actions(Node, Actions)
    ;   classes_actions(Node, Actions)
    ).

%!  step(+Action, +State0, -State) is nondet.
%
%   An enabled action and the silent steps after it. Each way that tests can turn out is a solution.

step(Action, state(open, Node0, Store0, Trace0, Blocks, Dependencies),
     state(Status, Node, Store, Trace, Blocks, Dependencies)) :-
    (   functor(Node0, lockstep, _)
    ->  lockstep_step(Action, Status, Node0, Node, Store0, Store, Trace0, Trace)
    ;   classes_step(Action, Status, Node0, Node, Store0, Store, Trace0, Trace)
    ).

%!  end(+State0, -State) is det.
%!  prune(+State0, -State) is det.
%
%   Nothing follows State. A candidate attack stays one.

end(State0, State) :-
    close_as(ended, State0, State).

prune(State0, State) :-
    close_as(pruned, State0, State).

close_as(Closed, state(Status0, Node, Store, Trace, Blocks, Dependencies),
         state(Status, Node, Store, Trace, Blocks, Dependencies)) :-
    (   ( Status0 == distinguished ; Status0 == pruned )
    ->  Status = Status0
    ;   Status = Closed
    ).

%!  retire(+Action, +State0, -State) is det.
%
%   The lockstep thread that waits to do Action never will.

retire(Action, state(Status, Node0, Store, Trace, Blocks, Dependencies),
       state(Status, Node, Store, Trace, Blocks, Dependencies)) :-
    lockstep_retire(Action, Node0, Node).

%!  unconstrained(+Earlier, +State) is semidet.
%
%   Every instance of Earlier leads to State.

unconstrained(Earlier, State) :-
    arg(3, Earlier, Store0),
    arg(3, State, Store),
    same_instances(Store0, Store).

%!  witness(+State, -Trace) is det.
%
%   The generic instance of the trace, oldest action first. State is of no use afterwards.

witness(state(_, _, Store, Reversed, _, _), Trace) :-
    reverse(Reversed, Trace),
    close_recipes(Store, Trace).

%!  event_action(+Event, -Action) is semidet.
%
%   An input or output of a trace, without its recipe.

event_action(in(Channel, _), in(Channel)).
event_action(out(Channel), out(Channel)).

state_status(State, Status) :-
    arg(1, State, Status).

%!  state_time(+State, -Time) is det.
%
%   Time is the number of knowledge entries.

state_time(State, Time) :-
    arg(3, State, Store),
    store_time(Store, Time).
