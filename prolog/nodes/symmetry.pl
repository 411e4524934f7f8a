/** <module> Merging runs that differ only by a renaming of names

The key of a run is a copy of its frame and threads, in which names and choices are numbered in order of appearance.
Runs with equal keys behave alike. Runs that behave alike may still get different keys, which only costs time.

Each name is one term in memory (see semantics/steps.pl). So overwriting its number with setarg/3 renames it everywhere
at once, and backtracking undoes that.
*/
:- module(symmetry, [distinct_busy/4, merge_runs/3, anonymise_names/1, threads_key/3, shape/3]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(library(pairs)).
:- use_module(spent).
:- use_module('../attacker/store').

%!  distinct_busy(+Busy0, +Frame, +Names, -Busy) is det.
%
%   Busy keeps one of each set of busy runs (see runs.pl) in Busy0 that belong to the same sides, and differ only by a
%   renaming of Names. All the runs have Frame, which must have caught up.

distinct_busy(Busy0, Frame, Names, Busy) :-
    findall(Sides-Key,
            ( anonymise_names(Names),
              frame_key(Frame, _, Count),
              member(busy(Sides, Fresh, Old, _), Busy0),
              append(Fresh, Old, Threads),
              threads_key(Threads, Count, Key)
            ),
            Keys),
    pairs_keys_values(Keyed, Keys, Busy0),
    sort(1, @<, Keyed, Distinct),
    pairs_values(Distinct, Busy).

%!  merge_runs(+Groups0, +Names, -Groups) is det.
%
%   Keeps one of each set of runs that differ only by a renaming of Names, and in spent entries (see spent.pl). If the
%   set has runs of both sides, the kept run is marked `both`. Groups0 and Groups list the runs as Frame-Runs, where
%   Runs share Frame. The frames must have caught up, and be statically equivalent.

merge_runs(Groups0, Names, Groups) :-
    findall(FrameKey-Keys,
            ( anonymise_names(Names),
              member(Frame-Runs, Groups0),
              live_key(Frame, Runs, FrameKey, Count),
              findall(Key, ( member(run(_, Threads, _), Runs), threads_key(Threads, Count, Key) ), Keys)
            ),
            AllKeys),
    foldl(keyed_group, AllKeys, Groups0, Keyed, 1, _),
    keysort(Keyed, Sorted),
    group_pairs_by_key(Sorted, Alike),
    foldl(merge_alike, Alike, Groups, []).

keyed_group(FrameKey-Keys, Frame-Runs, FrameKey-Keyed, Number, Next) :-
    Next is Number + 1,
    maplist(keyed_run(Number, Frame), Keys, Runs, Keyed).

keyed_run(Number, Frame, Key, Run, Key-(Number-(Frame-Run))).

merge_alike(_-Lists, Groups0, Groups) :-
    append(Lists, Keyed),
    keysort(Keyed, Sorted),
    join_equal(Sorted, Numbered),
    keysort(Numbered, ByFrame),
    group_pairs_by_key(ByFrame, Grouped),
    foldl(regroup, Grouped, Groups0, Groups).

join_equal([], []).
join_equal([Key-(Number-(Frame-run(Sides0, Threads, Supply)))|Keyed0],
           [Number-(Frame-run(Sides, Threads, Supply))|Joined]) :-
    join_sides(Keyed0, Key, Sides0, Sides, Keyed),
    join_equal(Keyed, Joined).

join_sides(Keyed0, Key, Sides0, Sides, Keyed) :-
    (   Keyed0 = [Other-(_-(_-run(More, _, _)))|Keyed1],
        Other == Key
    ->  (   More == Sides0
        ->  Sides1 = Sides0
        ;   Sides1 = both
        ),
        join_sides(Keyed1, Key, Sides1, Sides, Keyed)
    ;   Sides = Sides0,
        Keyed = Keyed0
    ).

regroup(_-Pairs, [Frame-Runs|Groups], Groups) :-
    Pairs = [Frame-_|_],
    pairs_values(Pairs, Runs).

%!  anonymise_names(+Names) is det.
%
%   Replaces the number of each of Names by a variable, until backtracking. numbervars/3 can then number the names
%   afresh.

anonymise_names(Names) :-
    (   var(Names)
    ->  true
    ;   Names = [Name|Rest],
        setarg(1, Name, _),
        anonymise_names(Rest)
    ).

frame_key(Frame, Key, Count) :-
    frame_messages(Frame, Key),
    numbervars(Key, 0, Count).

% As frame_key/3, but leaves out the entries that are spent in each of Runs. Their places are kept.
live_key(Frame, Runs, Values-Kept, Count) :-
    frame_messages(Frame, Values-Entries),
    maplist(arg(2), Runs, Threads),
    without_spent(Entries, Values-Threads, Kept),
    numbervars(Values-Kept, 0, Count).

%!  threads_key(+Threads, +Count, -Key) is det.
%
%   Key is Threads in sorted order, with their remaining variables numbered from Count. Those variables stand for the
%   names that do not occur in the frame, whose own names are numbered already. The threads are first sorted by shape,
%   so that the new numbers do not depend on the old ones.

threads_key(Threads, Count, Key) :-
    (   ground(Threads)
    ->  msort(Threads, Key)
    ;   map_list_to_pairs(shape(Count), Threads, Shaped),
        keysort(Shaped, Sorted),
        pairs_values(Sorted, Ordered),
        numbervars(Ordered, Count, _),
        msort(Ordered, Key)
    ).

%!  shape(+Count, +Term, -Shape) is det.
%
%   Shape is a copy of Term with its variables numbered from Count. Terms that differ only by a renaming have one shape.

shape(Count, Term, Shape) :-
    copy_term(Term, Shape),
    numbervars(Shape, Count, _).
