/** <module> The states of a search: symbolic processes, as rule sets see them

| Field        | Holds                                                                                              |
| status       | `open` if the trace can go on, and otherwise one of the values below                               |
| node         | The processes and frames, in one of the forms of nodes/                                            |
| store        | Their constraints, in solved form (see attacker/store.pl)                                          |
| trace        | in(Channel, Recipe), out(Channel), eavesdrop(Channel) and phase(N), newest first. The recipe w(N)  |
|              | is the handle of the message that was output after N actions                                       |
| blocks       | The blocks of the trace (see focusing.pl)                                                          |
| dependencies | The dependency constraints that are not yet sure to hold (see dependency.pl)                       |
| overdue      | Actions that could have come before the last one, and are not to be tried next                     |

| Status        | Meaning                                            |
| distinguished | The trace is a candidate attack                    |
| ended         | No extension of the trace can be a shortest attack |
| pruned        | A dependency constraint has no solution            |
*/
:- module(state,
          [ initial_state/5,
            enabled/2,
            step/3,
            act/3,
            end/2,
            prune/2,
            threads/2,
            held/2,
            lost_since/2,
            conflict_since/3,
            unconstrained/2,
            witness/2,
            event_action/2,
            state_status/2,
            state_node/2,
            state_store/2,
            state_trace/2,
            state_blocks/2,
            state_dependencies/2,
            state_overdue/2,
            state_time/2,
            set_node_of_state/3,
            set_blocks_of_state/3,
            set_dependencies_of_state/3,
            set_overdue_of_state/3
          ]).
:- use_module(library(apply), [convlist/3, exclude/3]).
:- use_module(library(pairs), [pairs_keys_values/3]).
:- use_module(library(lists)).
:- use_module(library(record)).
:- use_module('../attacker/store').
:- use_module('../exhaustive').
:- use_module('../identity').

:- record state(status, node, store, trace, blocks, dependencies, overdue).

%!  node_actions(+Node, -Actions) is det.
%!  node_step(+Node0, +Action, -Status, -Node, +Store0, -Store, +Trace0, -Trace) is multi.
%!  node_threads(+Node, -Threads) is semidet.
%!  node_choices(+Node, -Recipes) is det.
%!  node_loss(+Node, -Length) is semidet.
%!  node_conflict(+Node, +Start, -Length) is semidet.
%
%   These are the operations that each kind of node in nodes/ defines. node_actions/2 lists the enabled actions, and
%   node_step/8 takes one. The others are needed only to run blocks: see threads/2, held/2, lost_since/2 and
%   conflict_since/3, which call them.

:- multifile node_actions/2, node_step/8, node_threads/2, node_choices/2, node_loss/2, node_conflict/3.

%!  initial_state(+Status, +Node, +Store, +Trace, -State) is det.
%
%   State is the state at which a search starts, with the given fields. It has no blocks and no dependency constraints
%   yet.

initial_state(Status, Node, Store, Trace, state(Status, Node, Store, Trace, [], [], [])).

%!  enabled(+State, ?Action) is nondet.
%
%   Action can be taken next in State. It is in(Channel), out(Channel), eavesdrop(Channel) or phase(N).

enabled(state(open, Node, _, _, _, _, _), Action) :-
    $(node_actions(Node, Actions)),
    % Look for an identical action before unifying, which could bind the open choices in the recipe of a channel.
    (   among(Actions, Action)
    ->  true
    ;   member(Action, Actions)
    ).

%!  step(?Action, +State0, -State) is nondet.
%
%   Takes an enabled action and the silent steps after it. There is one solution for each combination of outcomes of the
%   tests on the way.

step(Action, State0, State) :-
    enabled(State0, Action),
    exhaustive(act(Action, State0, State)).

%!  act(+Action, +State0, -State) is multi.
%
%   As step/3, for a caller that is under exhaustive/1 and knows Action to be enabled.

act(Action, state(open, Node0, Store0, Trace0, Blocks, Dependencies, _),
    state(Status, Node, Store, Trace, Blocks, Dependencies, [])) :-
    node_step(Node0, Action, Status, Node, Store0, Store, Trace0, Trace).

%!  end(+State0, -State) is det.
%!  prune(+State0, -State) is det.
%
%   These stop the trace at State0: State has no successors. end/2 gives it the status `ended`, and prune/2 the status
%   `pruned`. A state that is a candidate attack, or is pruned already, keeps its status.

end(State0, State) :-
    close_as(ended, State0, State).

prune(State0, State) :-
    close_as(pruned, State0, State).

close_as(Closed, State0, State) :-
    state_status(State0, Status),
    (   ( Status == distinguished ; Status == pruned )
    ->  State = State0
    ;   set_status_of_state(Closed, State0, State)
    ).

%!  threads(+State, -Threads) is det.
%
%   Each of Threads is thread(Action, Born, Code): a thread has been waiting to do Action since the trace had length
%   Born. The newest come first. The Action of a thread that waits for a later phase is not an enabled one.
%
%   @throws twintrace(not_determinate) for a class of runs, which has no single list of threads. To fail instead would
%   look like a branch without an attack.

threads(State, Threads) :-
    state_node(State, Node),
    (   node_threads(Node, Threads0)
    ->  Threads = Threads0
    ;   throw(twintrace(not_determinate))
    ).

%!  held(+State, +Recipe) is semidet.
%
%   Succeeds if the value of the open choice Recipe still occurs in some knowledge entry or thread. If it does not, no
%   later test can constrain the choice, and a fresh name would do as well. The tuned rules do not let such a choice
%   satisfy a dependency constraint.

held(State, Recipe) :-
    state_node(State, Node),
    $(node_choices(Node, Recipes)),
    among(Recipes, Recipe).

%!  lost_since(+State, +Start) is semidet.
%
%   Succeeds if, in a search by session, some action after the first Start actions has ruled out a way to match the
%   lead's threads with those of the other side. Fails for the other kinds of node.

lost_since(State, Start) :-
    state_node(State, Node),
    node_loss(Node, Length),
    Length > Start.

%!  conflict_since(+State, +Start, -Length) is semidet.
%
%   In a search for a violation of a claim, some step after the first Start actions must stay after an earlier step,
%   although it uses no message of that one. The trace had that Length after the latest such earlier step. Fails for
%   the other kinds of node.

conflict_since(State, Start, Length) :-
    state_node(State, Node),
    node_conflict(Node, Start, Length).

%!  unconstrained(+Earlier, +State) is semidet.
%
%   The steps from Earlier to State added no constraint on the choices that were open in Earlier. So every instance of
%   Earlier leads to State.

unconstrained(Earlier, State) :-
    state_store(Earlier, Store0),
    state_store(State, Store),
    same_instances(Store0, Store).

%!  witness(+State, -Trace) is det.
%
%   Trace is the trace of State, oldest action first, with a fresh name of the attacker's for each open choice. This
%   binds variables of State, which must not be used afterwards.

witness(State, Trace) :-
    state_trace(State, Reversed),
    state_store(State, Store),
    reverse(Reversed, Trace),
    close_recipes(Store, Trace).

%!  event_action(+Event, -Action) is semidet.
%
%   Action is the element Event of a trace, without its recipe. talk/2 is an internal communication in a search by
%   session. Fails for eavesdrop(Channel), the action of overhearing a communication.

event_action(in(Channel, _), in(Channel)).
event_action(out(Channel), out(Channel)).
event_action(phase(N), phase(N)).
event_action(talk(Sender, Receiver), talk(Sender, Receiver)).

%!  state_time(+State, -Time) is det.
%
%   Time is the number of knowledge entries.

state_time(State, Time) :-
    state_store(State, Store),
    store_time(Store, Time).
