/** <module> The silent steps of a run on its tables

A run has its rows among its threads. An old `get` could have acted before the last action, unless there is a fresh row.
An old `insert` may have had to wait for a fresh `get` to take its else branch, so it is always tried.
*/
:- module(tables, [table_steps/4]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module('../program').
:- use_module('../semantics/steps').

%!  table_steps(+Busy, -Steps, +System0, -System) is multi.
%
%   Steps has Threads-Rest for each step: its thread becomes Threads, and Rest is the busy run (see runs.pl) without it.

table_steps(busy(Sides, Fresh, Old, Supply), Steps, System0, System) :-
    actors(Fresh, [], fresh(Old), Actors, OldActors),
    actors(Old, [], old(Fresh), OldActors, []),
    steps(Actors, Sides, Supply, System0, System, Steps, []).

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

steps([], _, _, System, System) -->
    [].
steps([Thread-(Fresh-Old)|Actors], Sides, Supply, System0, System) -->
    step(Thread, busy(Sides, Fresh, Old, Supply), System0, System1),
    steps(Actors, Sides, Supply, System1, System).

% Insert
step(insert(_, Closure), Run, System0, System) -->
    going_on(goto(Closure), Run, _, System0, System).
% Get
step(get(Table, Closure), Run, System0, System) -->
    { Run = busy(_, Fresh, Old, _),
      append(Fresh, Old, Threads),
      convlist(row_of(Table), Threads, Unordered),
      sort(Unordered, Rows)
    },
    lookup(Rows, Closure, Run, Fit, System0, System1),
    (   { Fit == true }
    ->  { System = System1 }
    ;   { code(Closure, lookup(_, _, Else)) -> true },
        going_on(Else, Run, _, System1, System)
    ).

row_of(Table, row(Table, Row), Row).

lookup([], _, _, _, System, System) -->
    [].
lookup([Row|Rows], Closure, Run, Fit, System0, System) -->
    { code(Closure, lookup(Row, Test, _)) -> true },
    going_on(Test, Run, Fit, System0, System1),
    lookup(Rows, Closure, Run, Fit, System1, System).

% A step that leaves no thread and no row gives a run that can do no more than it could before.
going_on(Node, busy(Sides, Fresh, Old, Supply0), Fit, System0, System) -->
    { tau(Node, Supply0, Supply, System0, System, Threads, []) },
    (   { Threads == [miss] }
    ->  []
    ;   { Fit = true },
        (   { Threads == [] }
        ->  []
        ;   [Threads-busy(Sides, Fresh, Old, Supply)]
        )
    ).
