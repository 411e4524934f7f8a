/** <module> One run that leads, and the runs that match it thread by thread

For inclusion by session. The lead's threads take the place of the paper's channels, so blocks and dependencies apply
to them as they are. A node is `distinguished` when no follower is left (see followers.pl).

| Field     | Holds                                                                                                  |
| side      | The lead's side, or `alone` if it has no followers to lose                                             |
| frame     | The lead's frame                                                                                       |
| supply    | The lead's supply of names, which are among `names`                                                    |
| threads   | The lead's, newest first, each waiting(Label, Born, Pool-Thread)                                       |
| offers    | What those can do, as threads/2 gives it                                                               |
| followers | Groups Frame-Runs, as in runs.pl, whose threads are Pool-Thread                                        |
| loss      | The length of the trace after the last step that some follower, under some matching, did not survive   |

A label is the thread's place under each fork: `top`, or fork(Label, N) for the N-th thread that Label became. It does
not depend on the order of the trace. The actions are in(Label) and out(Label), and in(talk(Sender, Receiver)) for two
threads that talk on a private channel: an input that needs no recipe. A trace has by(Label, Channel) for a channel.
*/
:- module(sessions,
          [ sessions_start/5,
            sessions_groups/2,
            sessions_side/2,
            sessions_names/2,
            sessions_followers/2,
            set_followers_of_sessions/3
          ]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(library(pairs)).
:- use_module(library(record)).
:- use_module(followers).
:- use_module(runs, [refreshed/4]).
:- use_module(symmetry).
:- use_module('../attacker/knowledge').
:- use_module('../attacker/store').
:- use_module('../program').
:- use_module('../semantics/state', []).
:- use_module('../semantics/steps').

:- record sessions(side, names, frame, supply, threads, offers, followers, loss).

%!  sessions_start(+Who, -Status, -Node, -Store, -Trace) is multi.
%
%   Who is lead(Side) for the inclusion of that side in the other, or alone(Side).

sessions_start(Who, Status, Node, Store, Trace) :-
    query(_, _, Left, Right),
    empty_store(Store0),
    empty_frame(Frame),
    new_supply(Names, Supply),
    sides(Who, Left, Right, Side, Own, Others),
    maplist(first_view(Frame, Supply), Others, Views),
    learn_from_nothing([view(Frame, [], lead([Own], Supply))|Views], Class, Store0, Store1),
    Node0 = sessions(Side, Names, _, _, [], _, _, 0),
    resume(Class, [top], false, Node0, Status, Node, Store1, Store, [], Trace).

sides(lead(Side), Left, Right, Side, Own, [Other]) :-
    memberchk(Side-Own-Other, [left-Left-Right, right-Right-Left]).
sides(alone(Side), Left, Right, alone, Own, []) :-
    memberchk(Side-Own, [left-Left, right-Right]).

first_view(Frame, Supply, Process, view(Frame, [], [fork([Process], [], Supply)])).

%!  sessions_groups(+Node, -Groups) is det.
%
%   The lead, as a group like the followers', and then those.

sessions_groups(Node, [Frame-[run(lead, Threads, Supply)]|Followers]) :-
    sessions_frame(Node, Frame),
    sessions_supply(Node, Supply),
    sessions_threads(Node, Waiting),
    maplist(arg(3), Waiting, Threads),
    sessions_followers(Node, Followers).

state:node_threads(sessions(_, _, _, _, _, Offers, _, _), Offers).

state:node_actions(sessions(_, _, _, _, _, Offers, _, _), Actions) :-
    convlist(offered, Offers, Unordered),
    sort(Unordered, Actions).

state:node_choices(sessions(_, _, Frame, _, Threads, _, Followers, _), Recipes) :-
    pairs_keys_values(Followers, Frames, Runs),
    choices_in([Frame|Frames], Threads-Runs, Recipes).

state:node_loss(sessions(_, _, _, _, _, _, _, Loss), Loss).

state:node_step(sessions(Side, Names, Frame, Supply0, Threads0, _, Followers, Loss), Action, Status, Node,
                Store0, Store, Trace0, Trace) :-
    actors(Action, Labels),
    foldl(taken, Labels, Actors, Threads0, Threads),
    pairs_keys_values(Actors, Pools, Own),
    event(Action, Own, Event, Store0, Store1),
    performed(Event, Own, Frame, Store1, Supply0, Lead),
    follow(Followers, Event, Pools, Store1, Views, Refused),
    heard(Event, Trace0, [Lead|Views], Class, Store1, Store2),
    (   Refused == false,
        same_length([Lead|Views], Class)
    ->  Lost = false
    ;   Lost = true
    ),
    Node0 = sessions(Side, Names, _, _, Threads, _, _, Loss),
    resume(Class, Labels, Lost, Node0, Status, Node, Store2, Store, [Event|Trace0], Trace).

offered(thread(Action, _, _), Action) :-
    Action \= private(_).

actors(in(Label), Labels) :-
    (   Label = talk(Sender, Receiver)
    ->  Labels = [Sender, Receiver]
    ;   Labels = [Label]
    ).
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
event(out(Label), [out(Channel, _)], out(by(Label, Channel)), Store, Store).

performed(Event, Own, Frame0, Store, Supply0, view(Frame, Stack, lead(Nodes, Supply))) :-
    event_rule(Event, Frame0, Store, Frame, Rule),
    perform(Rule, Own, Stack, Nodes, Supply0, Supply).

heard(Event, Trace, Class0, Class, Store0, Store) :-
    (   Event = out(_)
    ->  length(Trace, Position),
        learn(w(Position), Class0, Class, Store0, Store)
    ;   Class = Class0,
        Store = Store0
    ).

% Takes the lead's silent steps, and keeps the followers whose own leave the same skeletons.
resume([view(Frame0, _, lead(Nodes, Supply0))|Views], Labels, Lost0, Node0, Status, Node, Store0, Store, Trace0, Trace) :-
    Node0 = sessions(Side, Names, _, _, Old, _, _, Loss0),
    length(Trace0, Born),
    become(Nodes, Broods, Supply0, Supply, at(Frame0, Store0), at(Frame1, Store1)),
    foldl(pooled(Born), Broods, Labels, Patterns, Fresh, 1, _),
    append(Fresh, New),
    append(New, Old, Threads),
    matched(Views, Patterns, Followers0, Lost0, Lost, Store1, Store2),
    (   Lost == true
    ->  Loss = Born
    ;   Loss = Loss0
    ),
    foldl(refreshed, [Frame1-[]|Followers0], [Frame-_|Followers1], Store2, Store),
    Node1 = sessions(Side, Names, Frame, Supply, Threads, Offers, Followers1, Loss),
    settle(Node1, Status, Node),
    (   Status == open
    ->  offers(Threads, Offers),
        Trace = Trace0
    ;   Offers = [],
        shown(Status, New, Trace0, Trace)
    ).

% A follower that is the lead, up to renaming, matches whatever the lead does.
settle(Node0, Status, Node) :-
    (   sessions_side(Node0, alone)
    ->  Status = open,
        Node = Node0
    ;   sessions_followers(Node0, [])
    ->  Status = distinguished,
        Node = Node0
    ;   sessions_groups(Node0, Groups0),
        sessions_names(Node0, Names),
        merge_runs(Groups0, Names, Groups),
        (   member(_-Runs, Groups),
            memberchk(run(both, _, _), Runs)
        ->  Status = ended,
            Followers = []
        ;   Status = open,
            exclude(is_lead, Groups, Followers)
        ),
        set_followers_of_sessions(Followers, Node0, Node)
    ).

is_lead(_-[run(lead, _, _)]).

% A difference of skeletons is no difference of traces until the new threads act.
shown(ended, _, Trace, Trace).
shown(distinguished, New, Trace0, Trace) :-
    foldl(show, New, Trace0, Trace).

show(waiting(Label, _, _-Thread), Trace0, Trace) :-
    skeleton(Thread, Skeleton),
    (   Skeleton = in(public(Channel))
    ->  Trace = [in(by(Label, Channel), _)|Trace0]
    ;   Skeleton = out(public(Channel))
    ->  Trace = [out(by(Label, Channel))|Trace0]
    ;   Trace = Trace0
    ).

% A thread that becomes one thread keeps its label.
pooled(Born, Brood, Label, Pattern, Waiting, Role, Next) :-
    Next is Role + 1,
    pools(Brood, Born-Role, Pattern, Pooled),
    (   Pooled = [Only]
    ->  Waiting = [waiting(Label, Born, Only)]
    ;   foldl(forked(Label, Born), Pooled, Waiting, 1, _)
    ).

forked(Label, Born, Thread, waiting(fork(Label, N), Born, Thread), N, Next) :-
    Next is N + 1.

% A thread on a private channel is listed as private(Label), which is no action, and talks with the older ones.
offers([], []).
offers([waiting(Label, Born, Pool-Thread)|Older], [thread(Action, Born, [Pool-Thread])|Offers]) :-
    skeleton(Thread, Skeleton),
    (   arg(1, Skeleton, private)
    ->  Action = private(Label),
        foldl(talk(Label, Born, Pool-Thread), Older, Offers, Rest)
    ;   functor(Skeleton, Direction, _),
        Action =.. [Direction, Label],
        Offers = Rest
    ),
    offers(Older, Rest).

talk(Label, Born, One, waiting(OtherLabel, _, Other)) -->
    (   { can_talk(One, Other) }
    ->  [thread(in(talk(Label, OtherLabel)), Born, [One, Other])]
    ;   { can_talk(Other, One) }
    ->  [thread(in(talk(OtherLabel, Label)), Born, [Other, One])]
    ;   []
    ).

can_talk(_-out(Channel, _), _-in(Same, _)) :-
    Channel == Same.
