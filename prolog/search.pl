/** <module> The backtracking search

The children of a state are the solutions of a rule set's move/2, and those of the root are the initial states. A path
numbers the children taken from the root, from 1. The same query and rule set give the same tree in every process, so a
path is all that is needed to stop a search and resume it elsewhere.
*/
:- module(search, [search/6, widths/4]).
:- autoload(library(solution_sequences), [call_nth/2]).
:- use_module(library(lists)).
:- use_module(attacker/gaps).
:- use_module(memo).
:- use_module(nodes/nodes).
:- use_module(program).
:- use_module(semantics/state).
:- use_module(time_limits).

:- meta_predicate widths(+, 2, +, -).

%!  search(+Mode, +Rules, +Unit, +Depth, +Seconds, -Outcome) is det.
%
%   Unit is unit(Path, Fixed): the states from Path on, in depth-first order, below the first Fixed steps of Path. No
%   more than Depth steps are taken. Outcome is outcome(End, Nodes, Cut, Travel), where Cut is `true` if that bound was
%   met, and End is `finished`, candidate(Path, Trace), or suspended(Path) with all states before Path done. Travel is
%   the time that it took to reach the unit's first state.
%
%   Rules is rules(Move, Future). Unless Future is `none`, call(Future, State, Key) says which states have one subtree,
%   or fails. A Key of leftmost(_) says instead that the first such state in the tree stands for the others.

search(Mode, Rules, unit(Path, Fixed), Depth, Seconds, outcome(End, Nodes, Cut, Travel)) :-
    (   Rules = rules(_, none)
    ->  true
    ;   program_digest(Digest),
        open_memo(Digest)
    ),
    forget_gaps,
    get_time(Started),
    Search = search(Rules, 0, false, Depth, Started, []),
    catch(within(Seconds, children(start(Mode), Path, Fixed, Depth, Search)), Ball, true),
    ending(Ball, End),
    Search = search(_, Nodes, Cut, _, Arrived, _),
    Travel is Arrived - Started.

ending(Ball, End) :-
    (   var(Ball)
    ->  End = finished
    ;   stopped(Ball, Why, Path)
    ->  (   Why = candidate(Trace)
        ->  End = candidate(Path, Trace)
        ;   End = suspended(Path)
        )
    ;   throw(Ball)
    ).

stopped(time_limit_exceeded, time, []).
stopped(stop(Why, Path), Why, Path).

% Done counts the finished children. A stop passes through every level, and each adds its step to the path.
children(Generator, Path, Fixed, Depth, Search) :-
    Done = done(0),
    catch(each_child(Generator, Path, Fixed, Depth, Done, Search), Ball, unwind(Ball, Done)).

unwind(Ball, done(Count)) :-
    (   stopped(Ball, Why, Path)
    ->  Step is Count + 1,
        throw(stop(Why, [Step|Path]))
    ;   throw(Ball)
    ).

each_child(Generator, Path, Fixed, Depth, Done, Search) :-
    (   Path = [First|Below]
    ->  true
    ;   First = 0
    ),
    arg(6, Search, Above),
    (   call(Generator, State),
        on_time,
        arg(1, Done, Count),
        Step is Count + 1,
        setarg(6, Search, [Step|Above]),
        (   Step < First
        ->  true
        ;   Step =:= First
        ->  Inner is Fixed - 1,
            visit(State, Below, Inner, Depth, Search)
        ;   visit(State, [], 0, Depth, Search)
        ),
        nb_setarg(1, Done, Step),
        Step =:= First,
        Fixed > 0
    ->  true
    ;   on_time,
        Fixed > 0
    ->  throw(twintrace(lost_path))
    ;   true
    ).

visit(State, Path, Fixed, Depth, Search) :-
    (   Path == []
    ->  arg(2, Search, Nodes0),
        Nodes is Nodes0 + 1,
        nb_setarg(2, Search, Nodes),
        (   Nodes =:= 1
        ->  get_time(Now),
            nb_setarg(5, Search, Now)
        ;   true
        )
    ;   true
    ),
    (   nonvar(State),
        state_status(State, Status),
        nonvar(Status)
    ->  true
    ;   throw(twintrace(not_a_state))
    ),
    (   Status == distinguished
    ->  $(witness(State, Trace)),
        throw(stop(candidate(Trace), []))
    ;   Status \== open
    ->  true
    ;   Depth > 0
    ->  expand(State, Path, Fixed, Depth, Search)
    ;   enabled(State, _)
    ->  nb_setarg(3, Search, true)
    ;   true
    ).

expand(State, Path, Fixed, Depth, Search) :-
    Search = search(rules(Move, Future), _, _, Bound, _, Reversed),
    Deeper is Depth - 1,
    (   Future \== none,
        Path == [],
        \+ \+ enabled(State, _),
        call(Future, State, Subtree)
    ->  (   Depth > 1 << 30             % no bound, in effect
        ->  Key = Move-Subtree
        ;   Key = Move-Bound-Depth-Subtree
        ),
        reverse(Reversed, Here),
        (   memo_holds(Key, Here)
        ->  true
        ;   Subtree = leftmost(_)
        ->  memo_add(Key, Here),
            children(call(Move, State), [], 0, Deeper, Search)
        ;   children(call(Move, State), [], 0, Deeper, Search),
            (   gap(_)                  % a search that skipped this state would not meet the gap
            ->  true
            ;   memo_add(Key, [])
            )
        )
    ;   children(call(Move, State), Path, Fixed, Deeper, Search)
    ).

%!  widths(+Mode, :Move, +Path, -Widths) is det.
%
%   Widths counts the children at each step of Path, for estimating progress.

widths(Mode, Move, Path, Widths) :-
    widths_(Path, start(Mode), Move, Widths).

widths_([], _, _, []).
widths_([Step|Path], Generator, Move, [Width|Widths]) :-
    findall(child, call(Generator, _), Children),
    length(Children, Width),
    (   call_nth(call(Generator, State), Step)
    ->  widths_(Path, call(Move, State), Move, Widths)
    ;   Widths = []
    ).
