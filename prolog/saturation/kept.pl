/** <module> The clauses that a saturation has kept

Solved and waiting clauses are each numbered from 0. They are found by Prolog's own unification, which has no occurs
check. Each look-up is therefore followed by acyclic_term/1 or, where it has to be a match, by distinct_variables/1,
unless its variables are frozen.
*/
:- module(kept, [solved/6, waiting/7, shelved/4, covers/2, reached/1, forget_clauses/0]).

%!  solved(?Left, ?Right, ?Phase, ?Hypotheses, ?Negatives, ?Number) is nondet.
%   Concludes fact(Left, Right, Phase). Neither side is a variable or a tuple.

%!  waiting(?Left, ?Right, ?Conclusion, ?Phase, ?Others, ?Negatives, ?Number) is nondet.
%   Has the selected hypothesis fact(Left, Right, Phase), and Others.

%!  shelved(?Left, ?Right, ?Phase, ?Record) is nondet.
%   Record holds Source-Clause, as a graph. Clause needs fact(Left, Right, Phase): a secret that no solved clause gives.

%!  covers(?Number, ?Source) is nondet.
%   That waiting clause subsumes a clause that came from Source: model(Place), resolvent(Waiting, Solved) or
%   clash(Later, Earlier). It saves the checker a search.

%!  reached(?Goal) is nondet.

:- dynamic solved/6, waiting/7, shelved/4, covers/2, reached/1.

forget_clauses :-
    retractall(solved(_, _, _, _, _, _)),
    retractall(waiting(_, _, _, _, _, _, _)),
    retractall(shelved(_, _, _, _)),
    forall(recorded(twintrace_shelf, _, Record), erase(Record)),
    retractall(covers(_, _)),
    retractall(reached(_)),
    flag(solved_clauses, _, 0),
    flag(waiting_clauses, _, 0).
