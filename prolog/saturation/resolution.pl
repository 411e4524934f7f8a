/** <module> Resolution with selection and subsumption

A clause waits on one selected hypothesis, and is resolved there with every solved clause, one that selects none, whose
phase is no later. Two solved clauses whose conclusions can agree on one side must then agree on the other.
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
%   Adds Clauses and all that follows, breadth first. Throws saturation(inconclusive(Copies)), or as growth.pl says.

saturate_with(Clauses, Limits) :-
    findall(model(Place)-Clause, ( nth0(Place, Clauses, Given), admitted(Given, Clause) ), Round),
    rounds(Round, Limits).

rounds([], _).
rounds([First|Rest], Limits) :-
    findall(NextSource-Next,
            ( member(Source-Given, [First|Rest]),
              \+ shelve(Given, Source, Limits),
              new(Given, Source, Clause),
              within_limits(Clause, Limits),
              kept_consequence(Clause, Source, NextSource-Consequence),
              admitted(Consequence, Next)
            ),
            Round),
    rounds(Round, Limits).

%   Most such clauses stay on the shelf for good, and are then no part of the proof.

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

new(Given, Source, Clause) :-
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

%   With only open hypotheses, a conclusion that is no proper fact is as good as `bad`. A variable there is a message
%   that the attacker has already, with another partner. A tuple has not been taken apart, so it faces none of its size.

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

%   A simplified clause lists its open hypotheses last.

all_open([]).
all_open([First|_]) :-
    open_fact(First).

%!  kept_consequence(+Clause, +Source, -Sourced) is nondet.
%   Stores Clause, then gives what follows from it and one stored clause, and what it takes off the shelf.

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
