/** <module> Recording what a search has reached, so that Python can warn of a proof that says little */
:- module(reached, [reached/1, record_reached/1, forget_reached/0]).

%!  reached(?Functor) is nondet.
%
%   Since forget_reached/0, a search in lockstep has enabled an action whose closure has this functor, on some side.
%   Or Functor is `premise`, and some run has satisfied a premise of the query's claim.

:- dynamic reached/1.

%!  record_reached(+Term) is det.
%
%   Records the functor of Term.

record_reached(Term) :-
    functor(Term, Functor, _),
    (   reached(Functor)
    ->  true
    ;   assertz(reached(Functor))
    ).

%!  forget_reached is det.

forget_reached :-
    retractall(reached(_)).
