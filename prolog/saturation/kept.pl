/** <module> The clauses that a saturation has kept

A clause is solved if it has no selected hypothesis, and waiting if it has one. Each kind is numbered from 0.

The clauses are stored as Prolog facts, and looked up by Prolog's own unification, which has no occurs check. So each
look-up must be followed by acyclic_term/1, or by distinct_variables/1 where it has to be a match. Neither is needed if
the variables of the query were first made ground by numbervars/3.
*/
:- module(kept, [solved/6, waiting/7, shelved/4, covers/2, reached/1, forget_clauses/0]).

%!  solved(?Left, ?Right, ?Phase, ?Hypotheses, ?Negatives, ?Number) is nondet.
%   A solved clause that concludes fact(Left, Right, Phase). Neither side is a variable or a tuple.

%!  waiting(?Left, ?Right, ?Conclusion, ?Phase, ?Others, ?Negatives, ?Number) is nondet.
%   A waiting clause. Its selected hypothesis is fact(Left, Right, Phase), and Others are its other hypotheses.

%!  shelved(?Left, ?Right, ?Phase, ?Record) is nondet.
%   A clause that is set aside, because its hypothesis fact(Left, Right, Phase) is about a secret that no solved clause
%   gives yet. Record refers to Source-Clause in the recorded database, which keeps shared subterms shared.

%!  covers(?Number, ?Source) is nondet.
%   The waiting clause Number subsumes a clause that came from Source: model(Index), resolvent(Waiting, Solved) or
%   clash(Later, Earlier). This is a hint that saves the checker a search.

%!  reached(?Goal) is nondet.
%   reached(Goal) has been derived.

%!  forget_clauses is det.
%   Empties all these tables.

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
