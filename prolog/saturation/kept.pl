/** <module> The clauses that a saturation has kept

A clause is solved if it has no selected hypothesis, and waiting if it has one. Each kind is numbered from 0.

The clauses are stored as Prolog facts, and looked up by Prolog's own unification, which has no occurs check. So each
look-up must be followed by acyclic_term/1. Where the look-up must not bind the caller's variables, follow it by
distinct_variables/1 instead. Neither is needed if numbervars/3 has first made the caller's terms ground.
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
%   The waiting clause with this Number subsumes a clause that came from Source. Source is model(Index) for a clause of
%   the model, or resolvent(Waiting, Solved) or clash(Later, Earlier) for one that was derived from the two kept clauses
%   with those numbers. The certificate passes this on as a hint, which saves the checker a search.

%!  reached(?Goal) is nondet.
%   The conclusion reached(Goal) has been derived. Python adds clauses with such conclusions to ask which actions of the
%   model can run (see reachable/2 in saturation.pl).

%!  forget_clauses is det.
%   Forgets all the clauses and hints of an earlier saturation.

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
