/** <module> The tuned rules without forced blocks, for the search that tries short traces first

They must have no future/2. A state that the memo skips does not say that it met the depth bound, so a search that was
cut short would pass for a proof.
*/
:- module(shallow, [move/2]).
:- use_module(twintrace(rules/tuned), [free_move/2]).

move -->
    free_move.
