/** <module> Classes of runs, for processes that are not determinate

With shared or private channels, or with `+`, one trace has many runs on each side. A class holds the runs of both sides
whose frames are statically equivalent. An output may split a class, and each part is then a solution.

A node is classes(Groups, Actions, Busy, Names-Follow):

  | Groups        | The runs, as Frame-Runs (see runs.pl), so that knowledge is computed once for each frame          |
  | Actions       | What the runs that need a match can do: phase(N), or in(R), out(R) or eavesdrop(R), where the     |
  |               | recipe R gives the channel                                                                        |
  | Busy          | The runs before they were merged, which tell the threads that came of the last step               |
  | Names, Follow | The names made so far, and the argument of classes_start/5                                        |

A run of the left side needs a match on the right, and for an equivalence the converse holds too. A run that both sides
have matches itself. A class is `distinguished` if it has a run that needs a match, and no run of the other side.
*/
:- module(classes, [classes_start/5, classes_woken/2]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(library(pairs)).
:- use_module(runs).
:- use_module(symmetry).
:- use_module('../attacker/knowledge').
:- use_module('../attacker/solver').
:- use_module('../attacker/store').
:- use_module('../exhaustive').
:- use_module('../program').
:- use_module('../semantics/state', []).
:- use_module('../semantics/steps').

%!  classes_start(+Follow, -Status, -Node, -Store, -Trace) is multi.
%
%   Node is the class of the runs that both sides have before any visible action. Follow says which runs the search
%   keeps: `all`, or `eager` to drop every run that could still take a silent step. `eager` keeps classes small, but the
%   search then proves nothing, and its candidate attacks may be false.

classes_start(Follow, Status, Node, Store, []) :-
    query(_, _, Left, Right),
    empty_store(Store0),
    empty_frame(Frame),
    new_supply(Names, Supply),
    Forks = [fork(left, Left, [], Supply), fork(right, Right, [], Supply)],
    learn_from_nothing([view(Frame, [], Forks)], Class, Store0, Store1),
    resume(Class, Names-Follow, Status, Node, Store1, Store).

%!  classes_woken(+Node, +Action) is semidet.
%
%   In some run of the class, the last step has left a new thread that waits to do Action. The channel of Action must be
%   a public constant.

classes_woken(classes(_, _, Busy, _), Action) :-
    Action =.. [Direction, Channel],
    Thread =.. [Direction, Channel, _],
    member(Runs, Busy),
    member(busy(_, Fresh, _, _), Runs),
    \+ \+ memberchk(Thread, Fresh),
    !.

state:node_actions(classes(_, Actions, _, _), Actions).

% Takes Action in every run of the class. A run has one successor for each of its threads that can do Action. Until its
% silent steps are taken, such a successor is fork(Sides, Next, OtherThreads, Supply), where Next is the process that
% the thread goes on with.
state:node_step(classes(Groups, _, _, Setting), Action, Status, Node, Store0, Store, Trace, [Event|Trace]) :-
    (   Action = in(Channel)
    ->  Event = in(Channel, Recipe),
        new_choice(Recipe, Store0, Store1),
        inputs(Groups, Channel, Recipe, Class, Store1, Store2)
    ;   Action = phase(N)
    ->  Event-Store2 = Action-Store0,
        maplist(phase_view(N), Groups, Class)
    ;   Event = Action,
        outputs(Groups, Action, Class0, Store0, Store1),
        length(Trace, Position),
        learn_output(Class0, Action, w(Position), Class, Store1, Store2)
    ),
    resume(Class, Setting, Status, Node, Store2, Store).

phase_view(N, Frame-Runs, view(Frame, [], Forks)) :-
    maplist(phase_fork(N), Runs, Forks).

phase_fork(N, run(Sides, Threads, Supply), fork(Sides, par(Woken), Old, Supply)) :-
    include(subsumes_term(row(_, _)), Threads, Rows),
    convlist(in_phase(N), Threads, Kept),
    partition(subsumes_term(later(_, _)), Kept, Sleepers, Woken),
    append(Rows, Sleepers, Unordered),
    msort(Unordered, Old).

% Adds the message of an output, or of an overheard communication, to the attacker's knowledge. The action
% eavesdrop(Channel) is offered wherever a thread can send, so it may turn out that no run has a receiver. The class is
% then empty, and the first clause gives up that branch.
learn_output([], eavesdrop(_), _, _, _, _) :-
    no_instance.
learn_output([View|Views], _, Recipe, Class, Store0, Store) :-
    learn(Recipe, [View|Views], Class, Store0, Store).

inputs([], _, _, [], Store, Store).
inputs([Frame0-Runs|Groups], ChannelRecipe, Recipe, Class, Store0, Store) :-
    evaluate([ChannelRecipe, Recipe], [Channel, Message], at(Frame0, Store0), System),
    forks(Runs, in(Message), Channel, System, at(Frame, Store1), Pairs, []),
    (   Pairs == []
    ->  Class = Rest
    ;   pairs_values(Pairs, Forks),
        Class = [view(Frame, [], Forks)|Rest]
    ),
    inputs(Groups, ChannelRecipe, Recipe, Rest, Store1, Store).

% Takes the output or eavesdropping Action in every run, and lists the results as views (see attacker/knowledge.pl),
% each with the message that was sent. Runs that shared a frame and send the same message share one view.
outputs([], _, [], Store, Store).
outputs([Frame0-Runs|Groups], Action, Class, Store0, Store) :-
    Action =.. [Kind, ChannelRecipe],
    evaluate([ChannelRecipe], [Channel], at(Frame0, Store0), System),
    forks(Runs, Kind, Channel, System, at(Frame, Store1), Pairs, []),
    keysort(Pairs, Sorted),
    group_pairs_by_key(Sorted, ByMessage),
    foldl(output_view(Frame), ByMessage, Class, Rest),
    outputs(Groups, Action, Rest, Store1, Store).

output_view(Frame, Message-Forks, [view(Frame, [Message], Forks)|Class], Class).

% Lists Message-Fork for each way in which one of the runs can act on Channel. Fork is the run after that action, and
% Message is what was sent or received. Kind is in(Message), `out` or `eavesdrop`.
forks([], _, _, System, System) -->
    [].
forks([run(Sides, Threads, Supply)|Runs], Kind, Channel, System0, System) -->
    { (   Kind = in(_)
      ->  on_channel(Threads, in, Channel, Picks, System0, System1)
      ;   on_channel(Threads, out, Channel, Picks, System0, System1)
      )
    },
    fork_each(Picks, Kind, Sides, Supply, System1, System2),
    forks(Runs, Kind, Channel, System2, System).

fork_each([], _, _, _, System, System) -->
    [].
fork_each([Thread-Others|Picks], Kind, Sides, Supply, System0, System) -->
    fork(Kind, Thread, Others, Sides, Supply, System0, System1),
    fork_each(Picks, Kind, Sides, Supply, System1, System).

fork(in(Message), Thread, Others, Sides, Supply, System, System) -->
    { symbolic(in(Message), Thread, Next, _, _) },
    [Message-fork(Sides, Next, Others, Supply)].
fork(out, Thread, Others, Sides, Supply0, System, System) -->
    { symbolic(out(Message), Thread, Next, Supply0, Supply) },
    [Message-fork(Sides, Next, Others, Supply)].
fork(eavesdrop, Thread, Others, Sides, Supply, System0, System) -->
    { arg(1, Thread, Channel),
      on_channel(Others, in, Channel, Picks, System0, System)
    },
    foldl(overheard(Thread, Sides, Supply), Picks).

overheard(Thread, Sides, Supply0, Partner-Others) -->
    { exchange(Thread, Partner, Message, Next, Supply0, Supply) },
    [Message-fork(Sides, Next, Others, Supply)].

% Finishes a step, once every run has taken the visible action. It takes the silent steps that follow, merges the runs
% that differ only by a renaming, and works out the status and the actions of the new class.
resume(Class, Setting, Status, classes(Groups, Actions, Busy, Setting), Store0, Store) :-
    Setting = Names-_,
    (   final_status(Class, view_sides, Status)
    ->  Groups = [],
        Busy = [],
        Actions = [],
        Store = Store0
    ;   silent(Class, Setting, Groups0, Busy, Store0, Store1),
        foldl(refreshed, Groups0, Groups1, Store1, Store2),
        merge_runs(Groups1, Names, Groups),
        (   final_status(Groups, group_sides, Status)
        ->  Actions = [],
            Store = Store2
        ;   Status = open,
            phase_actions(Groups, Phase),
            enabled(Groups, Unordered, Phase, Store2, Store),
            list_to_set(Unordered, Actions)
        )
    ).

silent([], _, [], [], Store, Store).
silent([view(Frame0, _, Forks)|Class], Setting, [Frame-Runs|Groups], [Closed|Busy], Store0, Store) :-
    proceed_all(Forks, at(Frame0, Store0), System, Started, []),
    communicate(Started, Closed, Setting, [], System, at(Frame, Store1)),
    maplist(idle, Closed, Runs),
    silent(Class, Setting, Groups, Busy, Store1, Store).

proceed_all([], System, System) -->
    [].
proceed_all([fork(Sides, Next, Old, Supply)|Forks], System0, System) -->
    proceed(Next, Sides, Old, Supply, System0, System1),
    proceed_all(Forks, System1, System).

% Gives the Status of a class that needs no further search, and fails for any other. Status is `ended` if no run needs a
% match on the other side. It is `distinguished` if one does, and all the runs are of its own side. call(SidesOf,
% Member, Sides) gives the sides of each run in one of Members.
final_status(Members, SidesOf, Status) :-
    (   member(Member, Members),
        call(SidesOf, Member, Side),
        needs_match(Side)
    ->  \+ ( member(Other, Members), call(SidesOf, Other, OtherSides), OtherSides \== Side ),
        Status = distinguished
    ;   Status = ended
    ).

view_sides(view(_, _, Forks), Sides) :-
    member(fork(Sides, _, _, _), Forks).

group_sides(_-Runs, Sides) :-
    member(run(Sides, _, _), Runs).

needs_match(left).
needs_match(right) :-
    query(trace_equiv, _, _, _).

% Actions is [phase(N)] if some run that needs a match on the other side waits for a later phase, and [] otherwise. N is
% the earliest phase that any run waits for. Even a run that needs no match counts for N, since it may have to take
% silent steps in that phase in order to match another run later.
phase_actions(Groups, Actions) :-
    (   last_phase(_),
        sleeper(Groups, Sides, _),
        needs_match(Sides)
    ->  findall(later(N, _), sleeper(Groups, _, N), Sleepers),
        next_phase(Sleepers, Actions)
    ;   Actions = []
    ).

sleeper(Groups, Sides, N) :-
    member(_-Runs, Groups),
    member(run(Sides, Threads, _), Runs),
    member(later(N, _), Threads).

enabled([], Actions, Actions, Store, Store).
enabled([Frame-Runs|Groups], Actions0, Actions, Store0, Store) :-
    foldl(waiting, Runs, Unordered, []),
    list_to_set(Unordered, Waiting),
    accessible(Waiting, [], at(Frame, Store0), at(_, Store1), Actions0, Actions1),
    enabled(Groups, Actions1, Actions, Store1, Store).

waiting(run(Sides, Threads, _)) -->
    (   { needs_match(Sides) }
    ->  foldl(direction_channel, Threads)
    ;   []
    ).

direction_channel(Thread) -->
    (   { on_a_channel(Thread, Direction, Channel) }
    ->  [Direction-Channel]
    ;   []
    ).

accessible([], _, System, System) -->
    [].
accessible([Direction-Channel|Waiting], Known0, System0, System) -->
    { channel_access(Channel, Access, Known0, Known, System0, System1) },
    actions(Access, Direction),
    accessible(Waiting, Known, System1, System).

actions(private, _) -->
    [].
actions(public(Recipe), Direction) -->
    (   { Direction == in }
    ->  [in(Recipe)]
    ;   { query(_, eavesdrop, _, _) }
    ->  [out(Recipe), eavesdrop(Recipe)]
    ;   [out(Recipe)]
    ).
