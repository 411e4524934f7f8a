/** <module> Nodes for a claim about one process: a node is a single run

No other side has to match the run, so the search itself picks the thread that acts. As by session, the labels of the
threads take the place of the paper's channels, and blocks and dependency constraints apply to them unchanged. A node is
`distinguished` if its run violates the claim (see claims/violations.pl). docs/internals/runs.md has the argument.

| Field   | Holds                                                                                                     |
| frame   | The frame. Events are not part of it                                                                      |
| supply  | The supply of fresh names                                                                                 |
| threads | The threads and rows, newest first, each waiting(Label, Born, Thread)                                     |
| offers  | What those threads can do, in the form that threads/2 gives                                               |
| history | The steps that the claim may speak of, newest first (see claims/violations.pl)                            |
| ordered | Length-Kind for each step that cannot be exchanged with some others, newest first (see conflict/2)        |

A step that an attack may have to delay or leave out counts as an input, and every other step as an output:

| Action                     | Step                                                                                   |
| out(Label)                 | An output, an event or an `insert`                                                     |
| in(Label)                  | An input. Or the attacker *releases* a thread that is held, and gives the recipe for   |
|                            | its channel. The thread is then released(Recipe, Thread), and acts next                |
| in(talk(Sender, Receiver)) | An internal communication                                                              |
| in(get(Label, Row))        | A `get` takes a row                                                                    |
| in(otherwise(Label))       | A `get` takes its else branch                                                          |

Among the threads, an `effect` stands for a step that matters by itself. It keeps its block from being improper, and
from going on with a further input.
*/
:- module(single, [single_start/4]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(library(record)).
:- use_module('../attacker/equality').
:- use_module('../attacker/knowledge').
:- use_module('../attacker/solver').
:- use_module('../attacker/store').
:- use_module('../attacker/theory').
:- use_module('../claims/violations').
:- use_module('../exhaustive').
:- use_module('../program').
:- use_module('../reached').
:- use_module('../semantics/state', []).
:- use_module('../semantics/steps').

:- record single(frame, supply, threads, offers, history, ordered).

%!  single_start(-Status, -Node, -Store, -Trace) is multi.
%
%   Node is the run of the query's process before any action.

single_start(Status, Node, Store, []) :-
    forget_reached,
    query(_, _, Process, _),
    empty_store(Store0),
    empty_frame(Empty),
    new_supply(_, Supply),
    learn_from_nothing([view(Empty, [], run)], [view(Frame, _, _)], Store0, Store1),
    store_time(Store1, Time),
    Node0 = single(Frame, Supply, [], _, [moment(0, 0, Time, heard)], []),
    go_on(0, top-Process, Node0-Store1, Node1-Store2),
    conclude(true, Node1-Store2, Status, Node, Store).

state:node_threads(single(_, _, _, Offers, _, _), Offers).

state:node_actions(single(_, _, Threads, Offers, _, _), Actions) :-
    convlist(offered, Offers, Unordered),
    sort(Unordered, Awake),
    maplist(arg(3), Threads, Code),
    next_phase(Code, Phase),
    append(Awake, Phase, Actions).

% The choices in past events count too, since the premise of the claim may still constrain them.
state:node_choices(single(Frame, _, Threads, _, History, _), Recipes) :-
    choices_in([Frame], Threads-History, Recipes).

state:node_conflict(single(_, _, _, _, _, Ordered), Start, Length) :-
    member(Length-Earlier, Ordered),
    Length =< Start,
    member(Own-Kind, Ordered),
    Own > Start,
    conflict(Earlier, Kind),
    !.

state:node_step(single(A, B, C, D, E, F), Action, Status, Node, Store0, Store, Trace, [Event|Trace]) :-
    length([Event|Trace], Born),
    step(Action, Born, Event, single(A, B, C, D, E, F)-Store0, Node1-Store1),
    (   single_history(Node1, [moment(Born, _, _, _)|_])
    ->  IsNews = true
    ;   IsNews = false
    ),
    conclude(IsNews, Node1-Store1, Status, Node, Store).

offered(thread(Action, _, _), Action) :-
    Action \= waits(_).

% The order of two steps of these kinds matters, although neither uses a message of the other. `timed` is the kind of
% the steps whose order the claim can tell.
conflict(timed, timed).
conflict(insert(Table), otherwise(Table)).
conflict(otherwise(Table), insert(Table)).

% Ends a step. If the step has added to the history, there is a solution for each way in which the run now violates the
% claim. The last solution goes on with the run, since replay may reject those candidates.
conclude(true, single(Frame0, Supply, _, _, History, _)-Store0, distinguished,
         single(Frame, Supply, [], [], History, []), Store) :-
    violation(History, at(Frame0, Store0), at(Frame, Store)).
conclude(_, single(Frame0, Supply, Threads, _, History, Ordered)-Store0, open,
         single(Frame, Supply, Threads, Offers, History, Ordered), Store) :-
    refresh(at(Frame0, Store0), at(Frame, Store)),
    offers(Threads, Offers, []).

%!  step(+Action, +Born, -Event, +Run0, -Run) is nondet.
%
%   Takes Action, which the trace records as Event and then has the length Born. A Run is Node-Store. Whether an action
%   is possible may depend on the open choices, and the cases in which it is not are given up.

step(phase(N), Born, phase(N)) -->
    change_phase(N, Born).
step(out(Label), Born, Event) -->
    take(Label, Waiting),
    { as_released(Waiting, Channel, Thread) },
    emit(Thread, by(Label, Channel), Born, Event, Next),
    go_on(Born, Label-Next).
step(in(Who), Born, Event) -->
    (   { Who = talk(Sender, Receiver) }
    ->  { Event = Who },
        talk(Sender, Receiver, Born)
    ;   { Who = get(Label, row(Inserter, N)) }
    ->  { Event = silent(Inserter, Label) },
        get_row(Label, row(Inserter, N), Born)
    ;   { Who = otherwise(Label) }
    ->  { Event = silent(Label) },
        get_none(Label, Born)
    ;   take(Who, Waiting),
        (   { is_held(Waiting) }
        ->  { Event = release(Recipe) },
            release(Who, Waiting, Born, Recipe)
        ;   { as_released(Waiting, Channel, Thread),
              Event = in(by(Who, Channel), Recipe)
            },
            choose(Recipe, Message),
            { symbolic(in(Message), Thread, Next, _, _) },
            go_on(Born, Who-Next)
        )
    ).

% Channel is the recipe for the channel of a thread that is free to act. A public constant is its own recipe.
as_released(Waiting, Channel, Thread) :-
    (   Waiting = released(Channel, Thread)
    ->  true
    ;   Thread = Waiting,
        arg(1, Thread, Channel)
    ).

emit(insert(Table, Closure), by(Label, _), Born, silent(Label), Next) -->
    { code(Closure, par([row(Table, Row), Next])) -> true },
    rows(Rows),
    { include(inserted_by(Label), Rows, Own),
      length(Own, N)
    },
    add(waiting(row(Label, N), Born, row(Table, Row))).
emit(out(Channel, Closure), By, Born, out(By), Next) -->
    supply(Supply0, Supply),
    { symbolic(out(Message), out(Channel, Closure), Next, Supply0, Supply) },
    (   { is_event_channel(Channel) }
    ->  record_event(Message, Born)
    ;   hear(Message, Born)
    ).

inserted_by(Label, waiting(row(Label, _), _, _)).

record_event(Event, Born) -->
    { functor(Event, Functor, _) },
    (   { event_trait(Functor, named) }
    ->  remember(Born, event(Event))
    ;   []
    ),
    (   { event_trait(Functor, lasting) }
    ->  note_effect(Born)
    ;   []
    ).

hear(Message, Born, Node0-Store0, Run) :-
    single_frame(Node0, Frame0),
    Position is Born - 1,
    learn(w(Position), [view(Frame0, [Message], run)], [view(Frame, _, _)], Store0, Store),
    set_frame_of_single(Frame, Node0, Node),
    (   store_time(Store0, Time),
        store_time(Store, Time)
    ->  Run = Node-Store
    ;   remember(Born, heard, Node-Store, Run)
    ).

choose(Recipe, Message, Node0-Store0, Node-Store) :-
    single_frame(Node0, Frame0),
    new_choice(Recipe, Store0, Store),
    catch_up(Store, Frame0, Frame),
    recipe_value(Frame, Recipe, Message),
    set_frame_of_single(Frame, Node0, Node).

release(Label, Thread, Born, Recipe) -->
    (   { Thread = insert(Table, _) }
    ->  { Recipe = none },
        order(Born, insert(Table))
    ;   { arg(1, Thread, Channel) },
        solving(decide([], [Channel-Recipe], Outcome)),
        { require(Outcome == true) },
        (   { is_timed(Thread) }
        ->  order(Born, timed)
        ;   []
        )
    ),
    add(waiting(Label, Born, released(Recipe, Thread))).

% The attacker can pass on a message itself if it knows the channel. So two threads need talk on such a channel only if
% the semantics lets them do so unheard, and the claim can tell.
talk(Sender, Receiver, Born) -->
    take(Sender, out(Channel, Sending)),
    take(Receiver, in(Other, Receiving)),
    solving(same_message(Channel, Other, Same)),
    { require(Same == true) },
    (   { talks_unheard }
    ->  []
    ;   solving(decide([], [Channel-_], Known)),
        { require(Known == false) },
        (   { claim_trait(timed_knowledge) }
        ->  order(Born, timed),
            note_effect(Born)
        ;   []
        )
    ),
    supply(Supply0, Supply),
    { exchange(out(Channel, Sending), in(Other, Receiving), _, par([Sent, Received]), Supply0, Supply) },
    go_on(Born, Sender-Sent),
    go_on(Born, Receiver-Received).

talks_unheard :-
    claim_trait(timed_knowledge),
    query(_, classic, _, _).

get_row(Label, Source, Born) -->
    take(Label, get(_, Closure)),
    rows(Rows),
    { memberchk(waiting(Source, _, row(_, Row)), Rows) },
    try_row(Closure, Row, Threads),
    { require(Threads \== [miss]) },
    add_threads(Label, Born, Threads).

get_none(Label, Born) -->
    take(Label, get(Table, Closure)),
    rows(Rows),
    foldl(rejected(Table, Closure), Rows),
    order(Born, otherwise(Table)),
    note_effect(Born),
    { code(Closure, lookup(_, _, Else)) -> true },
    go_on(Born, Label-Else).

rejected(Table, Closure, waiting(_, _, row(Own, Row))) -->
    (   { Own == Table }
    ->  try_row(Closure, Row, Threads),
        { require(Threads == [miss]) }
    ;   []
    ).

try_row(Closure, Row, Threads) -->
    { code(Closure, lookup(Row, Test, _)) -> true },
    silent_steps(Test, Threads).

change_phase(N, Born, single(Frame, Supply, Threads0, _, History, _)-Store, Node-Store) :-
    convlist(thread_in_phase(N, Born), Threads0, Threads),
    store_time(Store, Time),
    Node = single(Frame, Supply, Threads, _, [moment(Born, N, Time, phase)|History], []).

thread_in_phase(N, Born, waiting(Label, _, Thread0), waiting(Label, Born, Thread)) :-
    (   Thread0 = row(_, _)
    ->  Thread = Thread0
    ;   in_phase(N, Thread0, Thread)
    ).

require(Goal) :-
    (   call(Goal)
    ->  true
    ;   no_instance
    ).

% The thread Label goes on as the compiled process Next, up to its next actions.
go_on(Born, Label-Next) -->
    silent_steps(Next, Threads),
    add_threads(Label, Born, Threads).

silent_steps(Next, Threads) -->
    supply(Supply0, Supply),
    solving(tau_list(Next, Threads, Supply0, Supply)).

tau_list(Next, Threads, Supply0, Supply, System0, System) :-
    tau(Next, Supply0, Supply, System0, System, Threads, []).

% Adds the Threads that the thread Label has become, with one solution for each way to pick a branch of each `+`. A
% single thread keeps Label, and several get fork(Label, 1), fork(Label, 2) and so on. The threads of all the branches
% of a `+` are counted, as replay counts them.
add_threads(Label, Born, Threads) -->
    { picked(Threads, 0, Count, Numbered, []) },
    (   { Count =:= 1 }
    ->  foldl(add_only(Label, Born), Numbered)
    ;   foldl(add_forked(Label, Born), Numbered)
    ).

add_only(Label, Born, _-Thread) -->
    add(waiting(Label, Born, Thread)).

add_forked(Label, Born, N-Thread) -->
    add(waiting(fork(Label, N), Born, Thread)).

picked([], Count, Count) -->
    [].
picked([Thread|Threads], Count0, Count) -->
    (   { Thread = choice(Alternatives) }
    ->  { append(Before, [Alternative|After], Alternatives),
          foldl(skipped, Before, Count0, First)
        },
        picked(Alternative, First, Last),
        { foldl(skipped, After, Last, Count1) }
    ;   { Count1 is Count0 + 1 },
        [Count1-Thread]
    ),
    picked(Threads, Count1, Count).

skipped(Threads, Count0, Count) :-
    once(picked(Threads, Count0, Count, _, [])).

% The rest of these nonterminals read or change one field of the run.

take(Label, Thread, Node0-Store, Node-Store) :-
    single_threads(Node0, Threads0),
    selectchk(waiting(Label, _, Thread), Threads0, Threads),
    set_threads_of_single(Threads, Node0, Node).

add(Waiting, Node0-Store, Node-Store) :-
    single_threads(Node0, Threads),
    set_threads_of_single([Waiting|Threads], Node0, Node).

note_effect(Born) -->
    add(waiting(effect, Born, effect)).

rows(Rows, Node-Store, Node-Store) :-
    single_threads(Node, Threads),
    include(is_row, Threads, Rows).

is_row(waiting(row(_, _), _, _)).

supply(Supply0, Supply, Node0-Store, Node-Store) :-
    single_supply(Node0, Supply0),
    set_supply_of_single(Supply, Node0, Node).

solving(Goal, Node0-Store0, Node-Store) :-
    single_frame(Node0, Frame0),
    call(Goal, at(Frame0, Store0), at(Frame, Store)),
    set_frame_of_single(Frame, Node0, Node).

order(Born, Kind, Node0-Store, Node-Store) :-
    single_ordered(Node0, Ordered),
    set_ordered_of_single([Born-Kind|Ordered], Node0, Node).

remember(Born, What, Node0-Store, Node-Store) :-
    single_history(Node0, History),
    History = [moment(_, Phase, _, _)|_],
    store_time(Store, Time),
    set_history_of_single([moment(Born, Phase, Time, What)|History], Node0, Node).

%!  offers(+Threads)// is det.
%
%   Lists what each thread can do, in the form that threads/2 gives. A step of two threads, or of a thread and a row,
%   is listed with the newer of them. waits(Label) is never an enabled action. It shows that the thread may have to
%   wait for others, so that its block neither goes on with it nor counts as improper.

offers([]) -->
    [].
offers([waiting(Label, Born, Thread)|Older]) -->
    (   { own_action(Thread, Label, Action) }
    ->  [thread(Action, Born, [Thread])]
    ;   []
    ),
    (   { may_wait(Thread) }
    ->  [thread(waits(Label), Born, [])],
        foldl(joint_action(Label, Born, Thread), Older)
    ;   []
    ),
    offers(Older).

own_action(in(_, _), Label, in(Label)).
own_action(released(_, Thread), Label, Action) :-
    (   Thread = in(_, _)
    ->  Action = in(Label)
    ;   Action = out(Label)
    ).
own_action(out(Channel, Closure), Label, Action) :-
    sending_action(out(Channel, Closure), Label, Action).
own_action(insert(Table, Closure), Label, Action) :-
    sending_action(insert(Table, Closure), Label, Action).
own_action(get(_, Closure), Label, in(otherwise(Label))) :-
    \+ code(Closure, lookup(_, _, nil)).

sending_action(Thread, Label, Action) :-
    (   is_held(Thread)
    ->  Action = in(Label)
    ;   Action = out(Label)
    ).

may_wait(effect).
may_wait(later(_, _)).
may_wait(row(_, _)).
may_wait(get(_, _)).
may_wait(in(Channel, _)) :-
    may_talk(Channel).
may_wait(out(Channel, _)) :-
    may_talk(Channel).

may_talk(Channel) :-
    (   is_public_constant(Channel)
    ->  talks_unheard,
        \+ is_event_channel(Channel)
    ;   true
    ).

joint_action(Label, Born, Thread, waiting(OtherLabel, _, Other)) -->
    (   { together(Label-Thread, OtherLabel-Other, Who) }
    ->  [thread(in(Who), Born, [Thread, Other])]
    ;   { together(OtherLabel-Other, Label-Thread, Who) }
    ->  [thread(in(Who), Born, [Other, Thread])]
    ;   []
    ).

together(Sender-out(Channel, _), Receiver-in(Other, _), talk(Sender, Receiver)) :-
    may_unify(Channel, Other),
    may_talk(Channel),
    may_talk(Other).
together(Label-get(Table, _), Row-row(Table, _), get(Label, Row)).

% The thread does not act until the attacker releases it.
is_held(in(Channel, _)) :-
    \+ is_public_constant(Channel).
is_held(out(Channel, Closure)) :-
    (   is_event_channel(Channel)
    ->  event_functor(Closure, Functor),
        event_trait(Functor, held)
    ;   is_public_constant(Channel)
    ->  claim_trait(timed_knowledge)
    ;   true
    ).
is_held(insert(Table, _)) :-
    has_else(Table).

is_timed(out(Channel, Closure)) :-
    (   is_event_channel(Channel)
    ->  event_functor(Closure, Functor),
        event_trait(Functor, timed)
    ;   claim_trait(timed_knowledge)
    ).

event_functor(Closure, Functor) :-
    (   code(Closure, send(_, _, Event, _))
    ->  functor(Event, Functor, _)
    ).

is_event_channel(Channel) :-
    atom(Channel),
    event_channel(Channel).

is_public_constant(Channel) :-
    atom(Channel),
    composed(Channel, atom, _, _, _).
