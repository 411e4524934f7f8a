/** <module> Symbolic processes, as rule sets see them

| Field        | Holds                                                                                              |
| status       | `open` if it goes on; otherwise see below                                                          |
| node         | The processes and frames, in one of the forms of nodes/                                            |
| store        | Their solved constraints                                                                           |
| trace        | in(Channel, Recipe), out(Channel), eavesdrop(Channel) and phase(N), newest first. The recipe w(N)  |
|              | is the message of the action that follows the first N                                              |
| blocks       | See focusing.pl                                                                                    |
| dependencies | See dependency.pl                                                                                  |
| overdue      | The actions that a rule set has found to belong before the last one                                |

| Status        | Meaning                                  |
| distinguished | The trace is a candidate attack          |
| ended         | No longer trace can be a shortest attack |
| pruned        | A constraint has no solution             |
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
%
%   What each kind of node defines. The last three are for those that have blocks: see threads/2, held/2 and
%   lost_since/2.

:- multifile node_actions/2, node_step/8, node_threads/2, node_choices/2, node_loss/2.

initial_state(Status, Node, Store, Trace, state(Status, Node, Store, Trace, [], [], [])).

%!  enabled(+State, ?Action) is nondet.
%
%   Action is in(Channel), out(Channel), eavesdrop(Channel) or phase(N).

enabled(state(open, Node, _, _, _, _, _), Action) :-
    $(node_actions(Node, Actions)),
    (   among(Actions, Action)          % a channel may hold open choices, which unifying would bind
    ->  true
    ;   member(Action, Actions)
    ).

%!  step(?Action, +State0, -State) is nondet.
%
%   An enabled action and the silent steps after it. Each way that tests can turn out is a solution.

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
%   Nothing follows State. A candidate attack stays one.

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
%   Each of Threads is thread(Action, Born, Code): one thread has been waiting to do Action since the trace had length
%   Born. The newest come first. One of a later phase has no Action that is enabled. Blocks make no sense in a class
%   of runs, and failing there would pass for a proof.

threads(State, Threads) :-
    state_node(State, Node),
    (   node_threads(Node, Threads0)
    ->  Threads = Threads0
    ;   throw(twintrace(not_determinate))
    ).

%!  held(+State, +Recipe) is semidet.
%
%   Some entry or thread still holds this open choice. One that none does meets no dependency.

held(State, Recipe) :-
    state_node(State, Node),
    $(node_choices(Node, Recipes)),
    among(Recipes, Recipe).

%!  lost_since(+State, +Start) is semidet.
%
%   An action after the first Start has ruled out some way for the other side to match the trace, and left others.

lost_since(State, Start) :-
    state_node(State, Node),
    node_loss(Node, Length),
    Length > Start.

%!  unconstrained(+Earlier, +State) is semidet.
%
%   Every instance of Earlier leads to State.

unconstrained(Earlier, State) :-
    state_store(Earlier, Store0),
    state_store(State, Store),
    same_instances(Store0, Store).

%!  witness(+State, -Trace) is det.
%
%   The generic instance of the trace, oldest action first. State is of no use afterwards.

witness(State, Trace) :-
    state_trace(State, Reversed),
    state_store(State, Store),
    reverse(Reversed, Trace),
    close_recipes(Store, Trace).

%!  event_action(+Event, -Action) is semidet.
%
%   An input, output, talk or phase of a trace, without its recipe.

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
