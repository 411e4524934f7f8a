/** <module> Nodes for inclusion by session: one run that leads, and the runs that match it thread by thread

The lead is a run of the side that is to be included in the other. The followers are the runs of the other side that
still match it (see followers.pl). A node is `distinguished` when no follower is left. The threads of the lead take the
place of the paper's channels, so blocks and dependency constraints apply to them unchanged.

| Field     | Holds                                                                                                  |
| side      | The lead's side, or `alone` if one side is only being explored                                         |
| frame     | The lead's frame                                                                                       |
| supply    | The lead's supply of fresh names                                                                       |
| names     | The names that all runs have made so far                                                               |
| threads   | The lead's threads, newest first, each waiting(Label, Born, Pool-Thread)                               |
| offers    | What those threads can do, in the form that threads/2 gives                                            |
| followers | Groups Frame-Runs, as in runs.pl, whose threads are Pool-Thread                                        |
| pending   | `none`, or the part of the lead's last step that the followers have yet to take                        |
| loss      | The length of the trace after the last step that ruled out some matching                               |

A label names a thread by its position in the process: `top`, or fork(Label, N) for the N-th thread that Label split
into. It does not depend on the order of the trace. The actions are in(Label), out(Label) and in(talk(Sender,
Receiver)). The last is an internal communication on a private channel, which counts as an input without a recipe. In
the trace, by(Label, Channel) stands in place of a channel. The action in(Label, Constant) is an input of that public
constant, in place of an open choice.

A rule set can also take a step in two parts. ahead(Action) takes all of the lead's step, and `catch_up` then takes the
followers' silent steps. Those are costly, and the rule set can prune the step before them. The action `compare` merges
followers, and ends the trace if one of them is sure to match whatever the lead does next.
*/
:- module(sessions,
          [ sessions_start/5,
            sessions_groups/2,
            one_matching/2,
            sessions_side/2,
            sessions_names/2,
            sessions_pending/2
          ]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(library(pairs)).
:- use_module(library(record)).
:- use_module(followers).
:- use_module(mirrors).
:- use_module(runs, [refreshed/4]).
:- use_module(symmetry).
:- use_module('../attacker/knowledge').
:- use_module('../attacker/store').
:- use_module('../program').
:- use_module('../semantics/state', []).
:- use_module('../semantics/steps').

:- record sessions(side, names, frame, supply, threads, offers, followers, pending, loss).

%!  sessions_start(+Who, -Status, -Node, -Store, -Trace) is multi.
%
%   Node is the node before any action. Who is lead(Side) to decide whether that side is included in the other, or
%   alone(Side) to run that side without followers.

sessions_start(Who, Status, Node, Store, []) :-
    query(_, _, Left, Right),
    empty_store(Store0),
    empty_frame(Frame),
    new_supply(Names, Supply),
    sides(Who, Left, Right, Side, Own, Others),
    maplist(first_view(Frame, Supply), Others, Views),
    learn_from_nothing([view(Frame, [], lead([Own], Supply))|Views], Class, Store0, Store1),
    Node0 = sessions(Side, Names, _, _, [], _, [], none, 0),
    lead_silent_steps(Class, [top], false, 0, Node0, Node1, Store1, Store2),
    catch_up(Node1, Status, Node, Store2, Store).

sides(lead(Side), Left, Right, Side, Own, [Other]) :-
    memberchk(Side-Own-Other, [left-Left-Right, right-Right-Left]).
sides(alone(Side), Left, Right, alone, Own, []) :-
    memberchk(Side-Own, [left-Left, right-Right]).

first_view(Frame, Supply, Process, view(Frame, [], [fork([Process], [], Supply)])).

%!  sessions_groups(+Node, -Groups) is det.
%
%   Groups lists all the runs of Node as pairs Frame-Runs, where Runs share Frame. The first pair holds only the lead,
%   and the others hold the followers.

sessions_groups(Node, [Frame-[run(lead, Threads, Supply)]|Followers]) :-
    sessions_frame(Node, Frame),
    sessions_supply(Node, Supply),
    sessions_threads(Node, Waiting),
    maplist(arg(3), Waiting, Threads),
    sessions_followers(Node, Followers).

%!  one_matching(+Node0, -Node) is nondet.
%
%   Node is Node0 with only one follower, in which each thread can answer for just one thread of the lead. To fix that
%   matching, each pair of partners gets a pool of its own. There is one solution for each follower.

one_matching(sessions(Side, Names, Frame, Supply, Threads0, _, Followers, none, Loss),
             sessions(Side, Names, Frame, Supply, Threads, Offers, [Other-[run(follower, Own, Its)]], none, Loss)) :-
    maplist(own_pool, Threads0, Threads, Wanted),
    offers(Threads, Offers),
    member(Other-Runs, Followers),
    member(run(_, Pooled, Its), Runs),
    $(partners(Wanted, Pooled, Own)).

own_pool(waiting(Label, Born, Pool-Thread), waiting(Label, Born, pool(Label)-Thread), pool(Label)-(Pool-Thread)).

state:node_threads(sessions(_, _, _, _, _, Offers, _, _, _), Offers).

state:node_actions(sessions(_, _, _, _, _, Offers, _, _, _), Actions) :-
    convlist(offered, Offers, Unordered),
    sort(Unordered, Awake),
    convlist(sleeper, Offers, Sleepers),
    next_phase(Sleepers, Phase),
    append(Awake, Phase, Actions).

state:node_choices(sessions(_, _, Frame, _, Threads, _, Followers, none, _), Recipes) :-
    pairs_keys_values(Followers, Frames, Runs),
    choices_in([Frame|Frames], Threads-Runs, Recipes).

state:node_loss(sessions(_, _, _, _, _, _, _, _, Loss), Loss).

state:node_step(sessions(A, B, C, D, E, F, G, H, I), Action, Status, Node, Store0, Store, Trace0, Trace) :-
    step(Action, sessions(A, B, C, D, E, F, G, H, I), Status, Node, Store0, Store, Trace0, Trace).

step(Action, Node0, Status, Node, Store0, Store, Trace0, Trace) :-
    (   Action = ahead(Early)
    ->  Status = open,
        ahead(Early, Node0, Node, Store0, Store, Trace0, Trace)
    ;   Action == catch_up
    ->  Trace = Trace0,
        catch_up(Node0, Status, Node, Store0, Store)
    ;   Action == compare
    ->  Store-Trace = Store0-Trace0,
        compare(Node0, Store, Status, Node)
    ;   Action = phase(N)
    ->  Store-Trace = Store0-[Action|Trace0],
        length(Trace, Born),
        phase(N, Born, Node0, Node1),
        compare(Node1, Store, Status, Node)
    ;   ahead(Action, Node0, Node1, Store0, Store1, Trace0, Trace),
        catch_up(Node1, Status, Node, Store1, Store)
    ).

% Takes the first part of a step. The lead takes Action and the silent steps after it. The followers take only Action,
% and their silent steps are left in the field `pending`, for catch_up/5.
ahead(Action, Node0, Node, Store0, Store, Trace, [Event|Trace]) :-
    Node0 = sessions(_, _, Frame, Supply, Threads0, _, Followers, none, _),
    actors(Action, Labels),
    foldl(taken, Labels, Actors, Threads0, Threads),
    set_threads_of_sessions(Threads, Node0, Node1),
    pairs_keys_values(Actors, Pools, Own),
    event(Action, Own, Event, Store0, Store1),
    performed(Event, Own, Frame, Store1, Supply, Lead),
    follow(Followers, Event, Pools, Store1, Views, Refused),
    length(Trace, Position),
    learn_if_output(Event, Position, [Lead|Views], Class, Store1, Store2),
    (   same_length([Lead|Views], Class)
    ->  Lost = Refused
    ;   Lost = true
    ),
    Born is Position + 1,
    lead_silent_steps(Class, Labels, Lost, Born, Node1, Node, Store2, Store).

offered(thread(Action, _, _), Action) :-
    Action \= private(_),
    Action \= later(_).

sleeper(thread(later(_), _, [_-Thread]), Thread).

phase(N, Born, sessions(Side, Names, Frame, Supply, Threads0, _, Followers0, none, Loss),
      sessions(Side, Names, Frame, Supply, Threads, Offers, Followers, none, Loss)) :-
    convlist(thread_in_phase(N, Born), Threads0, Threads),
    offers(Threads, Offers),
    maplist(follow_phase(N), Followers0, Followers).

thread_in_phase(N, Born, waiting(Label, _, Pool-Thread0), waiting(Label, Born, Pool-Thread)) :-
    in_phase(N, Thread0, Thread).

actors(in(Label), Labels) :-
    (   Label = talk(Sender, Receiver)
    ->  Labels = [Sender, Receiver]
    ;   Labels = [Label]
    ).
actors(in(Label, _), [Label]).
actors(out(Label), [Label]).

taken(Label, Actor, Threads0, Threads) :-
    selectchk(waiting(Label, _, Actor), Threads0, Threads).

event(in(Label), Own, Event, Store0, Store) :-
    (   Own = [in(Channel, _)]
    ->  Event = in(by(Label, Channel), Recipe),
        new_choice(Recipe, Store0, Store)
    ;   Event = Label,
        Store = Store0
    ).
event(in(Label, Constant), [in(Channel, _)], in(by(Label, Channel), Constant), Store, Store).
event(out(Label), [out(Channel, _)], out(by(Label, Channel)), Store, Store).

performed(Event, Own, Frame0, Store, Supply0, view(Frame, Stack, lead(Nodes, Supply))) :-
    event_rule(Event, Frame0, Store, Frame, Rule),
    perform(Rule, Own, Stack, Nodes, Supply0, Supply).

learn_if_output(Event, Position, Class0, Class, Store0, Store) :-
    (   Event = out(_)
    ->  learn(w(Position), Class0, Class, Store0, Store)
    ;   Class = Class0,
        Store = Store0
    ).

% The lead, which is the first view, takes its silent steps, and its new threads get their labels and pools. Labels
% names the threads that acted, and Born is the length of the trace. Lost is `true` if the step has ruled out some
% matching already. The other Views are the followers, whose silent steps are left for catch_up/5.
lead_silent_steps([view(Frame0, _, lead(Nodes, Supply0))|Views], Labels, Lost, Born, Node0, Node, Store0, Store) :-
    Node0 = sessions(Side, Names, _, _, Old, _, Followers, _, Loss),
    become(Nodes, Successors, Supply0, Supply, at(Frame0, Store0), at(Frame, Store)),
    foldl(pooled(Born), Successors, Labels, Patterns, Fresh, 1, _),
    append(Fresh, New),
    append(New, Old, Threads),
    offers(Threads, Offers),
    Node = sessions(Side, Names, Frame, Supply, Threads, Offers, Followers, pending(Views, Patterns, Lost, Born), Loss).

% Takes the second part of a step, after ahead/7. The followers take their silent steps, and those whose new threads
% have the same skeletons as the lead's are kept. If none is left, the trace is a candidate attack. If there are more
% than before, compare/4 merges them.
catch_up(Node0, Status, Node, Store0, Store) :-
    Node0 = sessions(Side, Names, Frame0, Supply, Threads, Offers, Before, Pending, Loss0),
    Pending = pending(Views, Patterns, Lost0, Born),
    matched(Views, Patterns, Stale, Lost0, Lost, Store0, Store1),
    foldl(refreshed, [Frame0-[]|Stale], [Frame-_|Followers], Store1, Store),
    (   Lost == true
    ->  Loss = Born
    ;   Loss = Loss0
    ),
    Node1 = sessions(Side, Names, Frame, Supply, Threads, Offers, Followers, none, Loss),
    (   Followers == [],
        Side \== alone
    ->  Status = distinguished,
        set_offers_of_sessions([], Node1, Node)
    ;   foldl(count_runs, Followers, 0, Count),
        foldl(count_runs, Before, 0, Earlier),
        Count > Earlier
    ->  compare(Node1, Store, Status, Node)
    ;   Status = open,
        Node = Node1
    ).

count_runs(_-Runs, Count0, Count) :-
    length(Runs, Length),
    Count is Count0 + Length.

% Merges the followers that differ only by a renaming of names. Ends the trace if one of them is the lead itself, up to
% such a renaming, or is a mirror of it (see mirrors.pl).
compare(Node0, Store, Status, Node) :-
    sessions_groups(Node0, Groups0),
    sessions_names(Node0, Names),
    merge_runs(Groups0, Names, Groups),
    (   (   member(_-Runs, Groups),
            memberchk(run(both, _, _), Runs)
        ;   mirrored(Groups0, Store)
        )
    ->  Status = ended,
        set_offers_of_sessions([], Node0, Node)
    ;   Status = open,
        exclude(is_lead, Groups, Followers),
        set_followers_of_sessions(Followers, Node0, Node)
    ).

is_lead(_-[run(lead, _, _)]).

% Gives a label and a pool to each of NewThreads, which the lead's thread Label has just become. A single thread keeps
% Label, and several get fork(Label, 1), fork(Label, 2) and so on. Role counts the threads that acted in this step, so
% that a sender and a receiver get different pools. For Pattern, see pools/4.
pooled(Born, NewThreads, Label, Pattern, Waiting, Role, Next) :-
    Next is Role + 1,
    pools(NewThreads, Born-Role, Pattern, Pooled),
    (   Pooled = [Only]
    ->  Waiting = [waiting(Label, Born, Only)]
    ;   foldl(forked(Label, Born), Pooled, Waiting, 1, _)
    ).

forked(Label, Born, Thread, waiting(fork(Label, N), Born, Thread), N, Next) :-
    Next is N + 1.

% Lists what each thread of the lead can do, in the form that threads/2 gives. A thread on a public channel gives
% in(Label) or out(Label). A thread on a private channel gives private(Label), followed by its internal communications
% with older threads. One that waits for a later phase gives later(Label). private/1 and later/1 only show that the
% thread exists, and are never enabled actions.
offers([], []).
offers([waiting(Label, Born, Pool-Thread)|Older], [thread(Action, Born, [Pool-Thread])|Offers]) :-
    skeleton(Thread, Skeleton),
    (   arg(1, Skeleton, private)
    ->  Action = private(Label),
        foldl(communication(Label, Born, Pool-Thread), Older, Offers, Rest)
    ;   functor(Skeleton, Direction, _),
        Action =.. [Direction, Label],
        Offers = Rest
    ),
    offers(Older, Rest).

communication(Label, Born, One, waiting(OtherLabel, _, Other)) -->
    (   { can_communicate(One, Other) }
    ->  [thread(in(talk(Label, OtherLabel)), Born, [One, Other])]
    ;   { can_communicate(Other, One) }
    ->  [thread(in(talk(OtherLabel, Label)), Born, [Other, One])]
    ;   []
    ).

can_communicate(_-out(Channel, _), _-in(Same, _)) :-
    Channel == Same.
