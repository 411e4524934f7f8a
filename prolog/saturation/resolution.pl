/** <module> Resolution with selection and subsumption

A waiting clause has one selected hypothesis, and a solved clause has none. The selected hypothesis is resolved with the
conclusion of every solved clause whose phase is no later.

The facts must also relate left and right messages one to one. So if the conclusions of two solved clauses unify on one
side, this adds a clause that derives `bad` if they differ on the other. That is called a clash.
*/
:- module(resolution, [saturate_with/2]).

:- use_module(library(apply), [convlist/3]).
:- use_module(library(lists), [append/3, member/2, nth0/3]).
:- use_module(growth).
:- use_module(kept).
:- use_module(redundancy).
:- use_module(selection).
:- use_module(signature).
:- use_module(simplification).

%!  saturate_with(+Clauses, +Limits) is det.
%
%   Adds Clauses and all their consequences to the kept clauses, breadth first.
%
%   @throws saturation(inconclusive(Copies)) if `bad` is derivable, and the exceptions of growth.pl.

saturate_with(Clauses, Limits) :-
    findall(model(Index)-Clause, ( nth0(Index, Clauses, Given), admitted(Given, Clause) ), Round),
    rounds(Round, Limits).

rounds([], _).
rounds([First|Rest], Limits) :-
    findall(NextSource-Next,
            ( member(Source-Given, [First|Rest]),
              \+ shelve(Given, Source, Limits),
              not_redundant(Given, Source, Clause),
              within_limits(Clause, Limits),
              kept_consequence(Clause, Source, NextSource-Consequence),
              admitted(Consequence, Next)
            ),
            Round),
    rounds(Round, Limits).

% Sets Clause aside if a hypothesis needs a message that the attacker cannot compose, such as a private key, and that no
% solved clause gives yet. Fails otherwise. The clause is taken up again when a solved clause gives that message. For
% most such clauses that never happens, and so they stay out of the certificate.
shelve(Clause, Source, Limits) :-
    Clause = horn(Hypotheses, _, _),
    member(fact(Left, Right, Needed), Hypotheses),
    ( secret(Left) -> true ; secret(Right) ),
    \+ ( solved(Left, Right, Phase, _, _, _), Phase =< Needed, acyclic_term(Left-Right) ),
    !,
    must_not_grow(Left-Right, Limits),
    recordz(twintrace_shelf, Source-Clause, Record),
    assertz(shelved(Left, Right, Needed, Record)).

unshelved(Left, Right, Phase, Sourced) :-
    clause(shelved(Left, Right, Needed, Record), true, Reference),
    Phase =< Needed,
    acyclic_term(Left-Right),
    instance(Record, Sourced),
    erase(Record),
    erase(Reference).

% Clause is Given without its redundant hypotheses. Fails if the whole clause is redundant.
not_redundant(Given, Source, Clause) :-
    \+ redundant(Given, Source),
    (   without_derivable(Given, Shorter)
    ->  admitted(Shorter, Clause),
        \+ redundant(Clause, Source)
    ;   Clause = Given
    ).

within_limits(Clause, Limits) :-
    must_not_grow(Clause, Limits),
    Clause = horn(Hypotheses, _, Conclusion),
    (   all_open(Hypotheses)
    ->  must_not_nest(Conclusion, Limits)
    ;   true
    ).

% Clause is, in turn, each simplified form of Clause0 that is not a tautology.
%
% This also ends the saturation, by an exception, if such a clause shows that the sides may differ. That is so if every
% hypothesis has a variable on both sides, so that the attacker can satisfy it, and the conclusion is `bad` or has a
% variable or a tuple on one side. A variable there is a message that the attacker has already, now paired with a
% different one. A tuple is left there only if the other side is not a tuple of the same size.
admitted(Clause0, Clause) :-
    simplified(Clause0, Clause),
    Clause = horn(Hypotheses, Negatives, Conclusion),
    \+ ( Conclusion = fact(Left, Right, _),
         member(fact(SameLeft, SameRight, _), Hypotheses),
         SameLeft == Left,
         SameRight == Right
       ),
    (   all_open(Hypotheses),
        \+ proper(Conclusion),
        Conclusion \= reached(_)
    ->  convlist(copy_used, Negatives, Copies),
        throw(saturation(inconclusive(Copies)))
    ;   true
    ).

copy_used(used(Copy), Copy).

% Succeeds if every hypothesis of a simplified clause is open, that is, has a variable on both sides. Such a clause
% lists its open hypotheses last, so it is enough to look at the first.
all_open([]).
all_open([First|_]) :-
    open_fact(First).

%!  kept_consequence(+Clause, +Source, -Sourced) is nondet.
%
%   Stores Clause as a waiting or a solved clause, and then gives each clause that follows from doing so. These are its
%   resolvents and clashes with the stored clauses, and the shelved clauses that waited for its conclusion. Sourced is a
%   pair of where that clause came from (see covers/2 in kept.pl) and the clause itself.

kept_consequence(horn(Hypotheses, Negatives, Conclusion), Source, NextSource-Consequence) :-
    (   selected(Hypotheses, Conclusion, fact(Left, Right, Needed), Others)
    ->  flag(waiting_clauses, Number, Number + 1),
        assertz(waiting(Left, Right, Conclusion, Needed, Others, Negatives, Number)),
        assertz(covers(Number, Source)),
        solved(Left, Right, Phase, MoreHypotheses, MoreNegatives, Solved),
        Phase =< Needed,
        acyclic_term(Left-Right),
        NextSource = resolvent(Number, Solved),
        joined(Others, Negatives, MoreHypotheses, MoreNegatives, Conclusion, Consequence)
    ;   Conclusion = fact(Left, Right, Phase)
    ->  flag(solved_clauses, Number, Number + 1),
        assertz(solved(Left, Right, Phase, Hypotheses, Negatives, Number)),
        (   use_of(Conclusion, Number, horn(MoreHypotheses, MoreNegatives, Result), NextSource),
            acyclic_term(Left-Right),
            joined(Hypotheses, Negatives, MoreHypotheses, MoreNegatives, Result, Consequence)
        ;   unshelved(Left, Right, Phase, NextSource-Consequence)
        )
    ;   Conclusion = reached(Goal),
        assertz(reached(Goal)),
        fail
    ).

use_of(fact(Left, Right, Phase), Solved, horn(Hypotheses, Negatives, Conclusion), resolvent(Waiting, Solved)) :-
    waiting(Left, Right, Conclusion, Needed, Hypotheses, Negatives, Waiting),
    Phase =< Needed.
use_of(fact(Left, Right, _), Later, horn(Hypotheses, [Differ|Negatives], bad), clash(Later, Earlier)) :-
    (   solved(Left, Other, _, Hypotheses, Negatives, Earlier),
        Differ = unlike([Right, Other], [Same, Same])
    ;   solved(Other, Right, _, Hypotheses, Negatives, Earlier),
        Differ = unlike([Left, Other], [Same, Same])
    ).

joined(Hypotheses1, Negatives1, Hypotheses2, Negatives2, Conclusion, horn(Hypotheses, Negatives, Conclusion)) :-
    append(Hypotheses1, Hypotheses2, Hypotheses),
    append(Negatives1, Negatives2, Negatives).
