/** <module> The tuned rules for the search that tries short traces first

That search has a depth bound, which it raises one move at a time. It does not run settled blocks first (see
rules/tuned.pl), because they would use up the moves with blocks that an attack may not need.
*/
:- module(shallow, [move/2]).
:- use_module(twintrace(rules/tuned), [free_move/2]).

%!  move(+State0, -State) is nondet.
%
%   A move runs one block, with every tuned reduction except that settled blocks get no priority.

move -->
    free_move.
