/** <module> The runs that share a frame, and their silent steps

A run is run(Sides, Threads, Supply), where Sides is `left`, `right` or `both`. While its silent steps are being taken
it is busy(Sides, Fresh, Old, Supply), where Fresh holds the threads that came of the last visible action.

The runs of a class are closed under silent steps. A communication between two old threads could have come before that
action, and another run of the class has done it, so only those with a fresh thread are taken.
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
%   The frame of a group Frame-Runs catches up.

refreshed(Frame0-Runs, Frame-Runs, Store0, Store) :-
    refresh(at(Frame0, Store0), at(Frame, Store)).

%!  on_a_channel(+Thread, -Direction, -Channel) is semidet.

on_a_channel(in(Channel, _), in, Channel).
on_a_channel(out(Channel, _), out, Channel).

%!  on_channel(+Threads, +Direction, +Channel, -Picks, +Place0, -Place) is multi.
%
%   Picks has Thread-Others for each of the ordered Threads that waits on Channel in Direction. Copies count once.

on_channel(Threads, Direction, Channel, Picks, Place0, Place) :-
    on_channel(Threads, [], Direction, Channel, Picks, Place0, Place).

on_channel([], _, _, _, [], Place, Place).
on_channel([Thread|Threads], Before, Direction, Channel, Picks, Place0, Place) :-
    (   functor(Thread, Direction, _),
        arg(1, Thread, Own),
        may_unify(Own, Channel),
        \+ repeats(Before, Thread)
    ->  same_message(Own, Channel, Outcome, Place0, Place1)
    ;   Outcome = false,
        Place1 = Place0
    ),
    (   Outcome == true
    ->  restore(Before, Threads, Others),
        Picks = [Thread-Others|Rest]
    ;   Picks = Rest
    ),
    on_channel(Threads, [Thread|Before], Direction, Channel, Rest, Place1, Place).

repeats([Previous|_], Thread) :-
    Previous == Thread.

restore([], Threads, Threads).
restore([Thread|Before], Threads, Others) :-
    restore(Before, [Thread|Threads], Others).

%!  proceed(+Node, +Sides, +Old, +Supply, +Place0, -Place)// is multi.
%
%   The busy runs in which Node has taken its silent steps, one for each way to resolve `+`.

proceed(Node, Sides, Old, Supply0, Place0, Place) -->
    { tau(Node, Supply0, Supply, Place0, Place, Threads, []) },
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

%!  channel_access(+Channel, -Access, +Known0, -Known, +Place0, -Place) is multi.
%
%   Access is public(Recipe) or `private`. Known remembers the answers for one frame between two outputs.

channel_access(Channel, Access, Known0, Known, Place0, Place) :-
    (   atom(Channel),
        composed(Channel, _, _, _, _)
    ->  Access = public(Channel),
        Known = Known0,
        Place = Place0
    ;   member(Other-Answer, Known0),
        Other == Channel
    ->  Access = Answer,
        Known = Known0,
        Place = Place0
    ;   decide([], [Channel-Recipe], Outcome, Place0, Place),
        outcome_access(Outcome, Recipe, Access),
        Known = [Channel-Access|Known0]
    ).

outcome_access(true, Recipe, public(Recipe)).
outcome_access(false, _, private).

%!  communicate(+Busy, -Runs, +Names-Follow, +Known, +Place0, -Place) is multi.
%
%   Runs holds the busy runs Busy and all that silent steps lead to. Each round merges the runs that are alike.

communicate([], [], _, _, Place, Place).
communicate([First|Busy], Runs, Names-Follow, Known0, Place0, Place) :-
    round([First|Busy], Follow, Runs, Later, Known0, Known, Place0, Place1, Next0, []),
    (   Next0 = [_, _|_]
    ->  refresh(Place1, Place2),
        arg(1, Place2, Frame),
        distinct_busy(Next0, Frame, Names, Next)
    ;   Next = Next0,
        Place2 = Place1
    ),
    communicate(Next, Later, Names-Follow, Known, Place2, Place).

round([], _, Runs, Runs, Known, Known, Place, Place, Next, Next).
round([Run|Busy], Follow, Runs0, Later, Known0, Known, Place0, Place, Next0, Next) :-
    arg(2, Run, Fresh),
    talkers(Fresh, [], Run, Known0, Known1, Place0, Talked, Next0, Next2),
    (   has_tables
    ->  table_steps(Run, Steps, Talked, Place1),
        foldl(after_table_step, Steps, Next2, Next1)
    ;   Place1-Next1 = Talked-Next2
    ),
    (   Follow == hasty,
        Next0 \== Next1
    ->  Runs0 = Runs
    ;   Runs0 = [Run|Runs]
    ),
    round(Busy, Follow, Runs, Later, Known1, Known, Place1, Place, Next1, Next).

after_table_step(Threads-busy(Sides, Fresh, Old, Supply)) -->
    resolve(Threads, Fresh, busy(Sides, Old, Supply)).

%!  idle(+Busy, -Run) is det.

idle(busy(Sides, Fresh, Old, Supply), run(Sides, Threads, Supply)) :-
    append(Fresh, Old, Unordered),
    msort(Unordered, Threads).

% Each fresh thread meets the fresh ones after it, and the old ones.
talkers([], _, _, Known, Known, Place, Place) -->
    [].
talkers([Thread|After], Before, Run, Known0, Known, Place0, Place) -->
    { silence(Thread, Access, Known0, Known1, Place0, Place1) },
    (   { Access == private,
          \+ repeats(Before, Thread)
        }
    ->  { partners(Thread, Before, After, Run, Partners, Place1, Place2) },
        exchanges(Partners, Thread, Run, Place2, Place3)
    ;   { Place3 = Place1 }
    ),
    talkers(After, [Thread|Before], Run, Known1, Known, Place3, Place).

% In the classic semantics, threads talk on any channel as on a private one.
silence(Thread, Access, Known0, Known, Place0, Place) :-
    (   \+ on_a_channel(Thread, _, _)
    ->  Access = none,
        Known = Known0,
        Place = Place0
    ;   query(_, classic, _, _)
    ->  Access = private,
        Known = Known0,
        Place = Place0
    ;   arg(1, Thread, Channel),
        channel_access(Channel, Access, Known0, Known, Place0, Place)
    ).

partners(Thread, Before, After, busy(_, _, Old, _), Partners, Place0, Place) :-
    opposite(Thread, Direction, Channel),
    on_channel(After, Direction, Channel, FreshPicks, Place0, Place1),
    on_channel(Old, Direction, Channel, OldPicks, Place1, Place),
    foldl(fresh_partner(Before, Old), FreshPicks, Partners, OldPartners),
    restore(Before, After, Fresh),
    maplist(old_partner(Fresh), OldPicks, OldPartners).

opposite(in(Channel, _), out, Channel).
opposite(out(Channel, _), in, Channel).

fresh_partner(Before, Old, Partner-After, [Partner-(Fresh-Old)|Partners], Partners) :-
    restore(Before, After, Fresh).

old_partner(Fresh, Partner-Old, Partner-(Fresh-Old)).

exchanges([], _, _, Place, Place) -->
    [].
exchanges([Partner-Kept|Partners], Thread, Run, Place0, Place) -->
    { Run = busy(Sides, _, _, Supply0),
      exchange(Thread, Partner, _, Node, Supply0, Supply1),
      tau(Node, Supply1, Supply, Place0, Place1, Threads, [])
    },
    (   { Threads == [] }              % the run can do no more than it could before
    ->  []
    ;   { Kept = Fresh-Old },
        resolve(Threads, Fresh, busy(Sides, Old, Supply))
    ),
    exchanges(Partners, Thread, Run, Place1, Place).
