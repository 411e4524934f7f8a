/** <module> The tuned rules without forced blocks, for the search that tries short traces first */
:- module(shallow, [move/2]).
:- use_module(twintrace(rules/tuned), [free_move/2]).

move -->
    free_move.
