/** <module> The silent steps of `insert` and `get`

A run keeps the rows of its tables among its threads. As in runs.pl, a thread or a row is fresh if it has appeared since
the last visible action began, and old otherwise.

An old `get` is tried only if its table has a fresh row. Otherwise it could have run before that action, and another run
of the class has done so. An old `insert` is always tried, because it may have to come after a fresh `get` that takes
its else branch.
*/
:- module(tables, [table_steps/4]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module('../program').
:- use_module('../semantics/steps').

%!  table_steps(+Busy, -Steps, +System0, -System) is multi.
%
%   Steps has Threads-Rest for each step on a table that the busy run (see runs.pl) can take. The thread that takes the
%   step becomes Threads, and Rest is the run without it.

table_steps(busy(Sides, Fresh, Old, Supply), Steps, System0, System) :-
    actors(Fresh, [], fresh(Old), Actors, OldActors),
    actors(Old, [], old(Fresh), OldActors, []),
    steps(Actors, Sides, Supply, System0, System, Steps, []).

% Lists Thread-(Fresh-Old) for each thread of the list whose `insert` or `get` should be tried. Fresh and Old are the
% other threads of the run. The list is sorted, so identical threads are neighbours, and only the first of them is
% listed.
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

% Rule Insert
step(insert(_, Closure), Run, System0, System) -->
    continue_with(goto(Closure), Run, _, System0, System).
% Rule Get: one step for each row that passes the test, or the else branch if none does.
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
        continue_with(Else, Run, _, System1, System)
    ).

row_of(Table, row(Table, Row), Row).

lookup([], _, _, _, System, System) -->
    [].
lookup([Row|Rows], Closure, Run, Fit, System0, System) -->
    { code(Closure, lookup(Row, Test, _)) -> true },
    continue_with(Test, Run, Fit, System0, System1),
    lookup(Rows, Closure, Run, Fit, System1, System).

% Runs the compiled process Node, which follows an `insert` or a `get`, and lists the threads that it becomes together
% with the rest of the run. If Node tests a row that does not fit the `get`, it ends in `miss`, and nothing is listed.
% Otherwise Fit is bound to `true`, which tells the `get` not to take its else branch.
%
% A step that leaves no thread and no row is not listed either, since the run could do no more after it than before.
continue_with(Node, busy(Sides, Fresh, Old, Supply0), Fit, System0, System) -->
    { tau(Node, Supply0, Supply, System0, System, Threads, []) },
    (   { Threads == [miss] }
    ->  []
    ;   { Fit = true },
        (   { Threads == [] }
        ->  []
        ;   [Threads-busy(Sides, Fresh, Old, Supply)]
        )
    ).
