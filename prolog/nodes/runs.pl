/** <module> The runs that share a frame, and their silent steps

A run is run(Sides, Threads, Supply), where Sides is `left`, `right` or `both`. While its silent steps are being taken,
it has the form busy(Sides, Fresh, Old, Supply). Fresh holds the threads that have appeared since the last visible
action began, and Old holds those that were waiting before it.

The runs of a class are closed under silent steps. An internal communication between two old threads could have come
before the last visible action, and another run of the class has taken it there. So only the communications that involve
a fresh thread are taken.
*/
:- module(runs, [proceed//6, communicate/6, idle/2, channel_access/6, on_channel/6, on_a_channel/3,
                 refreshed/4]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(symmetry).
:- use_module(tables).
:- use_module('../attacker/equality').
:- use_module('../attacker/solver').
:- use_module('../attacker/theory').
:- use_module('../program').
:- use_module('../semantics/steps').

%!  refreshed(+Group0, -Group, +Store0, -Store) is semidet.
%
%   A group Frame-Runs holds the runs that share one frame. This makes its frame catch up with the store, by refresh/2.

refreshed(Frame0-Runs, Frame-Runs, Store0, Store) :-
    refresh(at(Frame0, Store0), at(Frame, Store)).

%!  on_a_channel(+Thread, -Direction, -Channel) is semidet.
%
%   Thread waits for an input or an output in the current phase. Direction is `in` or `out`.

on_a_channel(in(Channel, _), in, Channel).
on_a_channel(out(Channel, _), out, Channel).

%!  on_channel(+Threads, +Direction, +Channel, -Picks, +System0, -System) is multi.
%
%   Picks has Thread-Others for each of Threads that waits on Channel in Direction, `in` or `out`. Others are the
%   remaining threads. Threads must be sorted, and identical threads count once. If it depends on the open choices
%   whether two channels are equal, there is a solution for each case.

on_channel(Threads, Direction, Channel, Picks, System0, System) :-
    on_channel(Threads, [], Direction, Channel, Picks, System0, System).

on_channel([], _, _, _, [], System, System).
on_channel([Thread|Threads], Before, Direction, Channel, Picks, System0, System) :-
    (   functor(Thread, Direction, _),
        arg(1, Thread, Own),
        may_unify(Own, Channel),
        \+ repeats(Before, Thread)
    ->  same_message(Own, Channel, Outcome, System0, System1)
    ;   Outcome = false,
        System1 = System0
    ),
    (   Outcome == true
    ->  restore(Before, Threads, Others),
        Picks = [Thread-Others|Rest]
    ;   Picks = Rest
    ),
    on_channel(Threads, [Thread|Before], Direction, Channel, Rest, System1, System).

repeats([Previous|_], Thread) :-
    Previous == Thread.

restore([], Threads, Threads).
restore([Thread|Before], Threads, Others) :-
    restore(Before, [Thread|Threads], Others).

%!  proceed(+Node, +Sides, +Old, +Supply, +System0, -System)// is multi.
%
%   Runs the compiled process Node up to its next actions, and lists the busy runs that result: one for each way to pick
%   a branch of each `+`. Old holds the other threads of the run. No internal communication is taken yet.

proceed(Node, Sides, Old, Supply0, System0, System) -->
    { tau(Node, Supply0, Supply, System0, System, Threads, []) },
    resolve(Threads, [], busy(Sides, Old, Supply)).

resolve([], Threads, busy(Sides, Old, Supply)) -->
    { msort(Threads, Fresh) },
    [busy(Sides, Fresh, Old, Supply)].
resolve([Thread|Threads], Fresh, Run) -->
    (   { Thread = choice(Alternatives) }
    ->  foldl(alternative(Threads, Fresh, Run), Alternatives)
    ;   resolve(Threads, [Thread|Fresh], Run)
    ).

alternative(Threads0, Fresh, Run, Alternative) -->
    { append(Alternative, Threads0, Threads) },
    resolve(Threads, Fresh, Run).

%!  channel_access(+Channel, -Access, +Known0, -Known, +System0, -System) is multi.
%
%   Access is public(Recipe) if the attacker can deduce Channel, and `private` otherwise. Known0 and Known cache the
%   answers as Channel-Access. The cache is valid for one frame, until its next output.

channel_access(Channel, Access, Known0, Known, System0, System) :-
    (   atom(Channel),
        composed(Channel, _, _, _, _)
    ->  Access = public(Channel),
        Known = Known0,
        System = System0
    ;   member(Other-Answer, Known0),
        Other == Channel
    ->  Access = Answer,
        Known = Known0,
        System = System0
    ;   decide([], [Channel-Recipe], Outcome, System0, System),
        outcome_access(Outcome, Recipe, Access),
        Known = [Channel-Access|Known0]
    ).

outcome_access(true, Recipe, public(Recipe)).
outcome_access(false, _, private).

%!  communicate(+Busy, -Runs, +Names-Follow, +Known, +System0, -System) is multi.
%
%   Runs holds the busy runs Busy, and every run that they can reach by internal communications and steps on tables. The
%   steps are taken in rounds, and after each round the runs that differ only by a renaming of Names are merged. If
%   Follow is `eager`, a run that can take such a step is itself left out. Known is the cache of channel_access/6.

communicate([], [], _, _, System, System).
communicate([First|Busy], Runs, Names-Follow, Known0, System0, System) :-
    round([First|Busy], Follow, Runs, Later, Known0, Known, System0, System1, Next0, []),
    (   Next0 = [_, _|_]
    ->  refresh(System1, System2),
        arg(1, System2, Frame),
        distinct_busy(Next0, Frame, Names, Next)
    ;   Next = Next0,
        System2 = System1
    ),
    communicate(Next, Later, Names-Follow, Known, System2, System).

round([], _, Runs, Runs, Known, Known, System, System, Next, Next).
round([Run|Busy], Follow, Runs0, Later, Known0, Known, System0, System, Next0, Next) :-
    arg(2, Run, Fresh),
    communications(Fresh, [], Run, Known0, Known1, System0, Communicated, Next0, Next2),
    (   has_tables
    ->  table_steps(Run, Steps, Communicated, System1),
        foldl(after_table_step, Steps, Next2, Next1)
    ;   System1-Next1 = Communicated-Next2
    ),
    (   Follow == eager,
        Next0 \== Next1
    ->  Runs0 = Runs
    ;   Runs0 = [Run|Runs]
    ),
    round(Busy, Follow, Runs, Later, Known1, Known, System1, System, Next1, Next).

after_table_step(Threads-busy(Sides, Fresh, Old, Supply)) -->
    resolve(Threads, Fresh, busy(Sides, Old, Supply)).

%!  idle(+Busy, -Run) is det.
%
%   Run is the busy run once its silent steps are over, with all its threads in one sorted list.

idle(busy(Sides, Fresh, Old, Supply), run(Sides, Threads, Supply)) :-
    append(Fresh, Old, Unordered),
    msort(Unordered, Threads).

% Lists the busy runs that Run can reach by one internal communication. At least one of the two threads must be new
% since the last visible action. So each new thread is tried with the new threads after it in the list, and with all the
% old ones.
communications([], _, _, Known, Known, System, System) -->
    [].
communications([Thread|After], Before, Run, Known0, Known, System0, System) -->
    { internal_access(Thread, Access, Known0, Known1, System0, System1) },
    (   { Access == private,
          \+ repeats(Before, Thread)
        }
    ->  { partners(Thread, Before, After, Run, Partners, System1, System2) },
        exchanges(Partners, Thread, Run, System2, System3)
    ;   { System3 = System1 }
    ),
    communications(After, [Thread|Before], Run, Known1, Known, System3, System).

% Access is `private` if Thread may communicate internally. In the classic semantics it may on any channel, and
% otherwise only on one that the attacker cannot deduce.
internal_access(Thread, Access, Known0, Known, System0, System) :-
    (   \+ on_a_channel(Thread, _, _)
    ->  Access = none,
        Known = Known0,
        System = System0
    ;   query(_, classic, _, _)
    ->  Access = private,
        Known = Known0,
        System = System0
    ;   arg(1, Thread, Channel),
        channel_access(Channel, Access, Known0, Known, System0, System)
    ).

partners(Thread, Before, After, busy(_, _, Old, _), Partners, System0, System) :-
    opposite(Thread, Direction, Channel),
    on_channel(After, Direction, Channel, FreshPicks, System0, System1),
    on_channel(Old, Direction, Channel, OldPicks, System1, System),
    foldl(fresh_partner(Before, Old), FreshPicks, Partners, OldPartners),
    restore(Before, After, Fresh),
    maplist(old_partner(Fresh), OldPicks, OldPartners).

opposite(in(Channel, _), out, Channel).
opposite(out(Channel, _), in, Channel).

fresh_partner(Before, Old, Partner-After, [Partner-(Fresh-Old)|Partners], Partners) :-
    restore(Before, After, Fresh).

old_partner(Fresh, Partner-Old, Partner-(Fresh-Old)).

exchanges([], _, _, System, System) -->
    [].
exchanges([Partner-Kept|Partners], Thread, Run, System0, System) -->
    { Run = busy(Sides, _, _, Supply0),
      exchange(Thread, Partner, _, Node, Supply0, Supply1),
      tau(Node, Supply1, Supply, System0, System1, Threads, [])
    },
    % If both threads are over, the run can do nothing that it could not do before, so it is not listed.
    (   { Threads == [] }
    ->  []
    ;   { Kept = Fresh-Old },
        resolve(Threads, Fresh, busy(Sides, Old, Supply))
    ),
    exchanges(Partners, Thread, Run, System1, System).
