/** <module> Nodes for determinate processes, which run both sides in lockstep

A trace of a determinate process has at most one run. So a node is lockstep(Threads, Frames, Supply), with one frame for
each side.

Each of Threads is thread(Action, Born, Closures), and stands for one thread of each side. Action is in(Channel) or
out(Channel), or later(N, Inner) if the threads wait for phase N. Born is the length that the trace had when they began
to wait, and Closures has the code of each. The newest threads come first.

A step ends with the status `distinguished` if the sides then offer different actions, or if their frames are not
statically equivalent.
*/
:- module(lockstep, [lockstep_start/5, lockstep_retire/3]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(library(pairs)).
:- use_module('../attacker/knowledge').
:- use_module('../attacker/solver').
:- use_module('../attacker/store').
:- use_module('../reached').
:- use_module('../semantics/state', []).
:- use_module('../semantics/steps').

%!  lockstep_start(+Sides, -Status, -Node, -Store, -Trace) is multi.
%
%   Node is the node before any visible action. Sides lists the compiled processes: two to compare, or one to explore.
%   Trace is empty, unless the sides differ at once. It then leads to an action that only one of them can do.

lockstep_start(Sides, Status, Node, Store, Trace) :-
    forget_reached,
    empty_store(Store0),
    empty_frame(Frame),
    maplist(view(Frame, []), Sides, Class0),
    learn_from_nothing(Class0, Class, Store0, Store1),
    new_supply(_, Supply),
    resume(Class, [], Supply, Status, Node, Store1, Store, [], Trace).

view(Frame, Stack, Next, view(Frame, Stack, Next)).

state:node_actions(lockstep(Threads, _, _), Actions) :-
    maplist(arg(1), Threads, Labels),
    sort(Labels, Sorted),
    next_phase(Labels, Phase),
    (   Phase == []
    ->  Actions = Sorted
    ;   exclude(subsumes_term(later(_, _)), Sorted, Awake),
        append(Awake, Phase, Actions)
    ).

state:node_threads(lockstep(Threads, _, _), Threads).

state:node_choices(lockstep(Threads, Frames, _), Recipes) :-
    choices_in(Frames, Threads, Recipes).

% Takes Action on every side. Besides an enabled action, Action may be unheard(Channel): an output that is part of the
% trace, but is not added to the attacker's knowledge. rules/tuned.pl uses that for noise.
state:node_step(lockstep(Threads0, Frames, Supply0), Action, Status, Node, Store0, Store, Trace0, Trace) :-
    (   Action = phase(N)
    ->  Trace = [Action|Trace0],
        length(Trace, Born),
        convlist(thread_in_phase(N, Born), Threads0, Threads),
        Status-Node-Store = open-lockstep(Threads, Frames, Supply0)-Store0
    ;   step(Action, Threads0, Frames, Supply0, Status, Node, Store0, Store, Trace0, Trace)
    ).

thread_in_phase(N, Born, thread(Label0, _, Closures), thread(Label, Born, Closures)) :-
    in_phase(N, Label0, Label).

step(Action, Threads0, Frames, Supply0, Status, Node, Store0, Store, Trace0, Trace) :-
    label(Action, Label),
    selectchk(thread(Label, _, Closures), Threads0, Threads),
    act(Action, Event, Closures, Frames, Class, Trace0, Supply0, Supply, Store0, Store1),
    (   same_length(Class, Frames)
    ->  resume(Class, Threads, Supply, Status, Node, Store1, Store, [Event|Trace0], Trace)
    ;   Status = distinguished,
        Node = lockstep([], [], Supply),
        Store = Store1,
        Trace = [Event|Trace0]
    ).

label(in(Channel), in(Channel)).
label(out(Channel), out(Channel)).
label(unheard(Channel), out(Channel)).

act(in(Channel), in(Channel, Recipe), Closures, Frames, Class, _, Supply, Supply, Store0, Store) :-
    new_choice(Recipe, Store0, Store),
    maplist(receive(Channel, Recipe, Store), Closures, Frames, Class).
act(out(Channel), out(Channel), Closures, Frames, Class, Trace, Supply0, Supply, Store0, Store) :-
    foldl(send(Channel), Closures, Frames, Class0, Supply0, Supply),
    length(Trace, Position),
    learn(w(Position), Class0, Class, Store0, Store).
act(unheard(Channel), out(Channel), Closures, Frames, Class, _, Supply0, Supply, Store, Store) :-
    foldl(send(Channel), Closures, Frames, Class, Supply0, Supply).

receive(Channel, Recipe, Store, Closure, Frame0, view(Frame, [], Next)) :-
    catch_up(Store, Frame0, Frame),
    recipe_value(Frame, Recipe, Message),
    symbolic(in(Message), in(Channel, Closure), Next, _, _).

send(Channel, Closure, Frame, view(Frame, [Message], Next), Supply0, Supply) :-
    symbolic(out(Message), out(Channel, Closure), Next, Supply0, Supply).

% Finishes a step: takes the silent steps on each side, and pairs each new thread with the one of the other side that
% waits for the same action. Old holds the threads that did not move. If only one side offers some action, that action
% is added to the trace, which is then a candidate attack.
resume(Class, Old, Supply0, Status, lockstep(Threads, Frames, Supply), Store0, Store, Trace0, Trace) :-
    silent(Class, Frames0, Sides, Supply0, Supply, Store0, Store1),
    foldl(refreshed, Frames0, Frames, Store1, Store),
    length(Trace0, Born),
    (   paired(Sides, Born, Threads, Old)
    ->  Status = open,
        Trace = Trace0
    ;   Status = distinguished,
        Threads = [],
        unmatched(Sides, Label),
        label_events(Label, Trace, Trace0)
    ).

silent([], [], [], Supply, Supply, Store, Store).
silent([view(Frame0, _, Next)|Class], [Frame|Frames], [Side|Sides], Supply0, Supply, Store0, Store) :-
    tau(Next, Supply0, Supply1, at(Frame0, Store0), at(Frame, Store1), Waiting, []),
    maplist(labelled, Waiting, Labelled),
    keysort(Labelled, Side),
    silent(Class, Frames, Sides, Supply1, Supply, Store1, Store).

labelled(in(Channel, Closure), in(Channel)-Closure).
labelled(out(Channel, Closure), out(Channel)-Closure).
labelled(later(N, Thread), later(N, Label)-Closure) :-
    labelled(Thread, Label-Closure).

refreshed(Frame0, Frame, Store0, Store) :-
    refresh(at(Frame0, Store0), at(Frame, Store)).

paired([[]|Sides], _, Threads, Threads) :-
    maplist(==([]), Sides).
paired([[Action-Closure|Side]|Sides0], Born, [thread(Action, Born, [Closure|Closures])|Threads], Old) :-
    maplist(first_thread(Action), Sides0, Closures, Sides),
    maplist(record_reached, [Closure|Closures]),
    paired([Side|Sides], Born, Threads, Old).

first_thread(Action, [Action-Closure|Side], Closure, Side).

unmatched([Left, Right], Action) :-
    pairs_keys(Left, LeftActions),
    pairs_keys(Right, RightActions),
    once(( member(Action, LeftActions), \+ memberchk(Action, RightActions)
         ; member(Action, RightActions), \+ memberchk(Action, LeftActions)
         )).

label_events(in(Channel)) -->
    [in(Channel, _)].
label_events(out(Channel)) -->
    [out(Channel)].
label_events(later(N, Label)) -->
    label_events(Label),
    [phase(N)].

%!  lockstep_retire(+Action, +Node0, -Node) is det.
%
%   Node is Node0 without the thread that waits to do Action.

lockstep_retire(Action, lockstep(Threads0, Frames, Supply), lockstep(Threads, Frames, Supply)) :-
    selectchk(thread(Action, _, _), Threads0, Threads).
