/** <module> Resolution with selection and subsumption

A clause waits on one selected hypothesis, and is resolved there with every solved clause, one that selects none, whose
phase is no later. Two solved clauses whose conclusions can agree on one side must then agree on the other.

Stored clauses are found by Prolog's own unification, which has no occurs check. Each look-up is therefore followed by
acyclic_term/1 or, where it has to be a match, by distinct_variables/1.
*/
:- module(resolution, [saturate_with/2, solved/5, waiting/7, reached/1, forget_clauses/0]).

:- use_module(library(apply), [convlist/3]).
:- use_module(library(lists), [append/3, member/2, select/3]).
:- use_module(library(terms), [term_size/2]).
:- use_module('../attacker/equality').
:- use_module('../identity', [distinct_variables/1]).
:- use_module(growth).
:- use_module(negatives).
:- use_module(selection).
:- use_module(signature).
:- use_module(simplification).

%!  solved(?Left, ?Right, ?Phase, ?Hypotheses, ?Negatives) is nondet.
%   Concludes fact(Left, Right, Phase). Neither side is a variable or a tuple.

%!  waiting(?Left, ?Right, ?Conclusion, ?Phase, ?Others, ?Negatives, ?Number) is nondet.
%   Has the selected hypothesis fact(Left, Right, Phase), and Others.

%!  reached(?Goal) is nondet.

:- dynamic solved/5, waiting/7, reached/1.

forget_clauses :-
    retractall(solved(_, _, _, _, _)),
    retractall(waiting(_, _, _, _, _, _, _)),
    retractall(reached(_)),
    forget_loops.

%!  saturate_with(+Clauses, +MaxDepth) is det.
%   Adds Clauses and all that follows, breadth first. Throws saturation(Stop), where Stop is inconclusive(Copies),
%   unsupported(Why) at a clause deeper than MaxDepth, or nested(Position) at a name that holds itself.

saturate_with(Clauses, MaxDepth) :-
    findall(Clause, ( member(Given, Clauses), admitted(Given, Clause) ), Round),
    rounds(Round, MaxDepth).

rounds([], _).
rounds([First|Rest], MaxDepth) :-
    findall(Next,
            ( member(Clause, [First|Rest]),
              \+ redundant(Clause),
              must_not_grow(Clause, MaxDepth),
              kept_consequence(Clause, Consequence),
              admitted(Consequence, Next)
            ),
            Round),
    rounds(Round, MaxDepth).

must_not_grow(Clause, MaxDepth) :-
    clause_depth(Clause, Depth),
    (   Depth > MaxDepth
    ->  throw(saturation(unsupported("its messages keep growing")))
    ;   Clause = horn(Hypotheses, _, Conclusion),
        all_open(Hypotheses),
        self_nested(Conclusion, Position)
    ->  throw(saturation(nested(Position)))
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

%!  kept_consequence(+Clause, -Consequence) is nondet.
%   Stores Clause, then gives what follows from it and one stored clause.

kept_consequence(horn(Hypotheses, Negatives, Conclusion), Consequence) :-
    (   selected(Hypotheses, Conclusion, fact(Left, Right, Needed), Others)
    ->  flag(saturation_clause, Number, Number + 1),
        assertz(waiting(Left, Right, Conclusion, Needed, Others, Negatives, Number)),
        solved(Left, Right, Phase, MoreHypotheses, MoreNegatives),
        Phase =< Needed,
        acyclic_term(Left-Right),
        joined(Others, Negatives, MoreHypotheses, MoreNegatives, Conclusion, Consequence)
    ;   Conclusion = fact(Left, Right, Phase)
    ->  assertz(solved(Left, Right, Phase, Hypotheses, Negatives)),
        use_of(Left, Right, Phase, MoreHypotheses, MoreNegatives, Result),
        acyclic_term(Left-Right),
        joined(Hypotheses, Negatives, MoreHypotheses, MoreNegatives, Result, Consequence)
    ;   Conclusion = reached(Goal),
        assertz(reached(Goal)),
        fail
    ).

use_of(Left, Right, Phase, Hypotheses, Negatives, Conclusion) :-
    waiting(Left, Right, Conclusion, Needed, Hypotheses, Negatives, _),
    Phase =< Needed.
use_of(Left, Right, _, Hypotheses, [unlike([Right, Other], [Same, Same])|Negatives], bad) :-
    solved(Left, Other, _, Hypotheses, Negatives).
use_of(Left, Right, _, Hypotheses, [unlike([Left, Other], [Same, Same])|Negatives], bad) :-
    solved(Other, Right, _, Hypotheses, Negatives).

joined(Hypotheses1, Negatives1, Hypotheses2, Negatives2, Conclusion, horn(Hypotheses, Negatives, Conclusion)) :-
    append(Hypotheses1, Hypotheses2, Hypotheses),
    append(Negatives1, Negatives2, Negatives).

%!  redundant(+Clause) is semidet.
%   Clause follows from the solved clauses, or a waiting clause subsumes it.

redundant(horn(_, _, reached(Goal))) :-
    reached(Goal).
redundant(horn(Hypotheses, Negatives, fact(Left, Right, Phase))) :-
    term_variables(Hypotheses-Negatives-Left-Right, Variables),
    derivable(given(Variables, Hypotheses, Negatives, Left-Right), inf, fact(Left, Right, Phase)).
redundant(horn(Hypotheses, Negatives, Conclusion)) :-
    term_variables(Hypotheses-Negatives-Conclusion, Variables),
    in_any_phase(Conclusion, Phase, General, GeneralPhase),
    select(Fact, Hypotheses, Others),
    \+ open_fact(Fact),
    Fact = fact(Left, Right, Known),
    more_general(Left, Right, General, Number),
    waiting(Left, Right, General, Needed, GeneralOthers, GeneralNegatives, Number),
    Known =< Needed,
    GeneralPhase =< Phase,
    distinct_variables(Variables),
    embedded(GeneralOthers, Others, Variables),
    negatives_imply(Negatives, GeneralNegatives).

in_any_phase(fact(Left, Right, Phase), Phase, fact(Left, Right, Any), Any).
in_any_phase(bad, 0, bad, 0).
in_any_phase(reached(Goal), 0, reached(Goal), 0).

%   A frozen copy finds the candidates fast. It serves for nothing else, as its negatives would all look true.

more_general(Left0, Right0, Conclusion0, Number) :-
    copy_term(Left0-Right0-Conclusion0, Left-Right-Conclusion),
    (   Conclusion = fact(One, Other, _)
    ->  numbervars(Left-Right-One-Other, 0, _)
    ;   numbervars(Left-Right, 0, _)
    ),
    waiting(Left, Right, Conclusion, _, _, _, Number).

%   No two hypotheses may match the same one: else a clause could subsume the resolvent that it needs to go on.

embedded([], _, _).
embedded([fact(Left, Right, Needed)|Facts], Hypotheses, Variables) :-
    select(fact(Left, Right, Known), Hypotheses, Others),
    Known =< Needed,
    distinct_variables(Variables),
    embedded(Facts, Others, Variables).

%   Only facts smaller than Bound are derived further, so that this ends.

derivable(Given, Bound, fact(Left, Right, Phase)) :-
    Given = given(Variables, Hypotheses, Negatives, Goal),
    (   member(fact(Left, Right, Known), Hypotheses),
        Known =< Phase,
        distinct_variables(Variables)
    ->  true
    ;   nonvar(Left),
        nonvar(Right),
        term_size(Left-Right, Size),
        Size < Bound,
        (   tuple(Left)
        ->  tuples_parts(Left, Right, Phase, Needed),
            NeededNegatives = []
        ;   solved(Left, Right, Known, Needed, NeededNegatives),
            Known =< Phase,
            distinct_variables(Variables)
        ),
        all_derivable(Needed, Given, Size),
        negatives_imply(Negatives, NeededNegatives),
        as_normal(Needed, Hypotheses-Goal)
    ->  true
    ).

%   Only facts in normal form count, so a derivation brings in no message of its own that may have another form.

as_normal(Facts, Given) :-
    \+ ( has_swaps,
         compound_in(Facts, Message),
         \+ \+ other_form(Message, _),
         \+ ( compound_in(Given, Same), Same == Message )
       ).

compound_in(Term, Part) :-
    compound(Term),
    (   Part = Term
    ;   arg(_, Term, Argument),
        compound_in(Argument, Part)
    ).

all_derivable([], _, _).
all_derivable([Fact|Facts], Given, Bound) :-
    derivable(Given, Bound, Fact),
    all_derivable(Facts, Given, Bound).
