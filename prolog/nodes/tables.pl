/** <module> The silent steps of a run on its tables

A run has its rows among its threads. An old `get` could have acted before the last action, unless there is a fresh row.
An old `insert` may have had to wait for a fresh `get` to take its else branch, so it is always tried.
*/
:- module(tables, [table_steps/4]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module('../program').
:- use_module('../semantics/steps').

%!  table_steps(+Busy, -Steps, +Place0, -Place) is multi.
%
%   Steps has Threads-Rest for each step: its thread becomes Threads, and Rest is the busy run (see runs.pl) without it.

table_steps(busy(Sides, Fresh, Old, Supply), Steps, Place0, Place) :-
    actors(Fresh, [], fresh(Old), Actors, OldActors),
    actors(Old, [], old(Fresh), OldActors, []),
    steps(Actors, Sides, Supply, Place0, Place, Steps, []).

% Each is Thread-(Fresh-Old). Threads are in order, so copies are neighbours, and count once.
actors([], _, _) -->
    [].
actors([Thread|After], Before, Others) -->
    (   { may_act(Thread, Others),
          \+ ( Before = [Previous|_], Previous == Thread )
        }
    ->  { reverse(Before, Earlier), append(Earlier, After, Rest), beside(Others, Rest, Kept) },
        [Thread-Kept]
    ;   []
    ),
    actors(After, [Thread|Before], Others).

may_act(insert(_, _), _).
may_act(get(_, _), fresh(_)).
may_act(get(Table, _), old(Fresh)) :-
    memberchk(row(Table, _), Fresh).

beside(fresh(Old), Fresh, Fresh-Old).
beside(old(Fresh), Old, Fresh-Old).

steps([], _, _, Place, Place) -->
    [].
steps([Thread-(Fresh-Old)|Actors], Sides, Supply, Place0, Place) -->
    step(Thread, busy(Sides, Fresh, Old, Supply), Place0, Place1),
    steps(Actors, Sides, Supply, Place1, Place).

% Insert
step(insert(_, Closure), Run, Place0, Place) -->
    going_on(goto(Closure), Run, _, Place0, Place).
% Get
step(get(Table, Closure), Run, Place0, Place) -->
    { Run = busy(_, Fresh, Old, _),
      append(Fresh, Old, Threads),
      convlist(row_of(Table), Threads, Unordered),
      sort(Unordered, Rows)
    },
    lookup(Rows, Closure, Run, Fit, Place0, Place1),
    (   { Fit == true }
    ->  { Place = Place1 }
    ;   { code(Closure, lookup(_, _, Else)) -> true },
        going_on(Else, Run, _, Place1, Place)
    ).

row_of(Table, row(Table, Row), Row).

lookup([], _, _, _, Place, Place) -->
    [].
lookup([Row|Rows], Closure, Run, Fit, Place0, Place) -->
    { code(Closure, lookup(Row, Test, _)) -> true },
    going_on(Test, Run, Fit, Place0, Place1),
    lookup(Rows, Closure, Run, Fit, Place1, Place).

% A step that leaves no thread and no row gives a run that can do no more than it could before.
going_on(Node, busy(Sides, Fresh, Old, Supply0), Fit, Place0, Place) -->
    { tau(Node, Supply0, Supply, Place0, Place, Threads, []) },
    (   { Threads == [miss] }
    ->  []
    ;   { Fit = true },
        (   { Threads == [] }
        ->  []
        ;   [Threads-busy(Sides, Fresh, Old, Supply)]
        )
    ).
