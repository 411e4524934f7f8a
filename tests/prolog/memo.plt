:- use_module(library(plunit)).
:- use_module('../../prolog/memo').

:- begin_tests(memo).

test(only_after_its_path) :-
    open_memo(paths),
    memo_add(key, [2, 1]),
    assertion(memo_holds(key, [3])),
    assertion(\+ memo_holds(key, [2, 1])),
    assertion(\+ memo_holds(key, [1, 9])).
test(another_program_neither_sees_nor_clears_it) :-
    open_memo(first),
    memo_add(key, []),
    open_memo(second),
    assertion(\+ memo_holds(key, [1])),
    open_memo(first),
    assertion(memo_holds(key, [1])).
test(old_programs_go, fail) :-
    open_memo(old),
    memo_add(key, []),
    forall(between(1, 4, Newer), open_memo(Newer)),
    open_memo(old),
    memo_holds(key, [1]).

:- end_tests(memo).
