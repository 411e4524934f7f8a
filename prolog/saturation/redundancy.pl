/** <module> Removing redundant clauses and hypotheses

A reason says how a fact follows from the hypotheses of a clause, so that the checker need not search:

  | given             | It is one of them                                                                          |
  | parts(Reasons)    | It is a tuple, and these are the reasons for its parts                                     |
  | by(Key, Reasons)  | It is the conclusion of that kept clause. Reasons is for its hypotheses, or [] if all given |

To match other clauses with a clause, its variables are frozen: numbervars/3 binds each to a constant of its own.
*/
:- module(redundancy, [redundancy/2, without/4, cites/2, retire_subsumed/1]).

:- use_module(library(apply), [maplist/3]).
:- use_module(library(lists), [append/3, member/2, select/3, selectchk/3]).
:- use_module(library(terms), [term_size/2]).
:- use_module('../attacker/equality').
:- use_module(kept).
:- use_module(negatives).
:- use_module(signature).
:- use_module(simplification).

:- set_prolog_flag(optimise, true).

%!  redundancy(+Clause, -Redundancy) is det.
%
%   Redundancy is whole(Reason) if the kept clauses imply Clause. Otherwise it is hypotheses(Reasons), which has for
%   each hypothesis `needed`, or the reason why the others imply it.

redundancy(Clause, Redundancy) :-
    findall(Found, ( frozen(Clause, Frozen), frozen_redundancy(Frozen, Found) ), [Redundancy]).

frozen(horn(Hypotheses, Negatives, Marks, Conclusion), frozen(Hypotheses, Thawed, Marks, Conclusion)) :-
    term_variables(Hypotheses-Marks-Conclusion, Variables),
    Table =.. [variables|Variables],
    copy_term(thawed(Table, Negatives), Thawed),
    numbervars(Variables, 1, _).

frozen_redundancy(Frozen, Redundancy) :-
    Frozen = frozen(Hypotheses, _, _, Conclusion),
    (   subsuming(Frozen, Key)
    ->  Redundancy = whole(by(Key, []))
    ;   Conclusion = fact(_, _, _),
        derivable(Conclusion, Frozen, inf, Reason)
    ->  Redundancy = whole(Reason)
    ;   hypotheses_reasons(Hypotheses, [], Frozen, Reasons),
        Redundancy = hypotheses(Reasons)
    ).

% The waiting clause under Key subsumes the frozen clause.
subsuming(Frozen, Key) :-
    Frozen = frozen(Hypotheses, _, _, Conclusion),
    length(Hypotheses, Count),
    select(fact(Left, Right, Known), Hypotheses, Others),
    waiting(Left, Right, Conclusion, Needed, Key),
    Known =< Needed,
    kept_clause(Key, horn([Selected|Rest], Negatives, Marks, General)),
    length(Rest, Fewer),
    Fewer < Count,
    \+ \+ ( needs(Selected, fact(Left, Right, Known)),
            subsumes(horn(Rest, Negatives, Marks, General), Others, Frozen)
          ).

% The clause subsumes the frozen one, with these Hypotheses in place of its own.
subsumes(horn(GeneralHypotheses, Negatives, Marks, General), Hypotheses, Frozen) :-
    Frozen = frozen(_, GivenNegatives, GivenMarks, Conclusion),
    concludes(General, Conclusion),
    among_marks(Marks, GivenMarks),
    embedded(GeneralHypotheses, Hypotheses),
    negatives_follow(Negatives, GivenNegatives).

% The first conclusion matches the second, which is frozen, and has no later phase.
concludes(bad, _).
concludes(reached(Goal), reached(Goal)).
concludes(fact(Left, Right, Known), fact(FrozenLeft, FrozenRight, Needed)) :-
    Known =< Needed,
    match(Left, FrozenLeft),
    match(Right, FrozenRight).

% The first hypothesis matches the second, which is frozen, and has no earlier phase.
needs(fact(Left, Right, Needed), fact(FrozenLeft, FrozenRight, Known)) :-
    Known =< Needed,
    match(Left, FrozenLeft),
    match(Right, FrozenRight).

% Matches each hypothesis of the more general clause with a different one of Hypotheses. If two could match the same
% one, a clause could subsume its own resolvent, and the saturation would lose derivations.
embedded([], _).
embedded([Fact|Facts], Hypotheses) :-
    hypothesis(Fact, Hypotheses, Others),
    embedded(Facts, Others).

% Fact matches one of the frozen Hypotheses, and Others are the rest. A frozen variable has one form, and is on the left
% of at most one hypothesis, so the usual case needs no search.
hypothesis(Fact, Hypotheses, Others) :-
    Fact = fact(Left, Right, Needed),
    (   nonvar(Left),
        Left = '$VAR'(_)
    ->  selectchk(fact(Left, Frozen, Known), Hypotheses, Others),
        Known =< Needed,
        match(Right, Frozen)
    ;   select(Hypothesis, Hypotheses, Others),
        needs(Fact, Hypothesis)
    ).

among_marks([], _).
among_marks([Mark|Marks], Given) :-
    member(Same, Given),
    match(Mark, Same),
    among_marks(Marks, Given).

negatives_follow(Negatives, thawed(Table, Given)) :-
    (   Negatives == []
    ->  true
    ;   maplist(thawed_negative(Table), Negatives, Needed),
        negatives_imply(Given, Needed)
    ).

% Puts variables back in place of the frozen ones, because on ground terms a negative would hold trivially.
thawed_negative(Table, unlike(Frozen, Pattern), unlike(Terms, Pattern)) :-
    maplist(thawed(Table), Frozen, Terms).

thawed(Table, Frozen, Term) :-
    (   \+ compound(Frozen)
    ->  Term = Frozen
    ;   Frozen = '$VAR'(Number)
    ->  arg(Number, Table, Term)
    ;   compound_name_arguments(Frozen, Functor, Arguments0),
        maplist(thawed(Table), Arguments0, Arguments),
        compound_name_arguments(Term, Functor, Arguments)
    ).

hypotheses_reasons([], _, _, []).
hypotheses_reasons([Fact|Facts], Needed0, Frozen, [Reason|Reasons]) :-
    Frozen = frozen(_, Negatives, Marks, Conclusion),
    (   append(Facts, Needed0, Others),
        derived(Fact, frozen(Others, Negatives, Marks, Conclusion), inf, Reason0)
    ->  Reason = Reason0,
        Needed = Needed0
    ;   Reason = needed,
        Needed = [Fact|Needed0]
    ),
    hypotheses_reasons(Facts, Needed, Frozen, Reasons).

%!  without(+Reasons, +Clause0, -Clause, -Dropped) is det.
%
%   Clause is Clause0 without the hypotheses that have a reason. Dropped lists those, as Fact-Reason.

without(Reasons, horn(Hypotheses0, Negatives, Marks, Conclusion), Clause, Dropped) :-
    split(Reasons, Hypotheses0, Hypotheses, Dropped),
    (   Dropped == []
    ->  Clause = horn(Hypotheses, Negatives, Marks, Conclusion)
    ;   without_idle_parts(horn(Hypotheses, Negatives, Marks, Conclusion), Clause)
    ).

split([], [], [], []).
split([Reason|Reasons], [Fact|Facts], Kept0, Dropped0) :-
    (   Reason == needed
    ->  Kept0 = [Fact|Kept],
        Dropped0 = Dropped
    ;   Kept0 = Kept,
        Dropped0 = [Fact-Reason|Dropped]
    ),
    split(Reasons, Facts, Kept, Dropped).

% The solved clauses derive Fact from the hypotheses of the frozen clause. A Fact with variables, which are those of a
% solved clause, must match a hypothesis. Any other must be smaller than Bound, the size of the fact that needs it, so
% that the search terminates.
derivable(Fact, Frozen, Bound, Reason) :-
    (   ground(Fact)
    ->  (   given(Fact, Frozen)
        ->  Reason = given
        ;   derived(Fact, Frozen, Bound, Reason)
        ->  true
        )
    ;   given(Fact, Frozen),
        Reason = given
    ).

given(Fact, frozen(Hypotheses, _, _, _)) :-
    hypothesis(Fact, Hypotheses, _).

derived(fact(Left, Right, Phase), Frozen, Bound, Reason) :-
    (   tuple(Left)
    ->  tuples_parts(Left, Right, Phase, Parts),
        all_derivable(Parts, Frozen, Bound, Reasons),
        Reason = parts(Reasons)
    ;   solved(Left, Right, Known, Key),
        Known =< Phase,
        kept_clause(Key, Stored),
        copy_term(Stored, horn(Needed, Negatives, Marks, Conclusion)),
        concludes(Conclusion, fact(Left, Right, Phase)),
        Frozen = frozen(_, GivenNegatives, GivenMarks, _),
        among_marks(Marks, GivenMarks),
        term_size(Left-Right, Size),
        (   Size < Bound
        ->  all_derivable(Needed, Frozen, Size, Reasons)
        ;   all_given(Needed, Frozen),
            Reasons = []
        ),
        negatives_follow(Negatives, GivenNegatives),
        Reason = by(Key, Reasons)
    ).

all_derivable([], _, _, []).
all_derivable([Fact|Facts], Frozen, Bound, [Reason|Reasons]) :-
    derivable(Fact, Frozen, Bound, Reason),
    all_derivable(Facts, Frozen, Bound, Reasons).

all_given([], _).
all_given([Fact|Facts], Frozen) :-
    given(Fact, Frozen),
    all_given(Facts, Frozen).

%!  cites(+Reason, -Key) is nondet.
%   Reason uses the clause under Key.

cites(by(Key, _), Key).
cites(by(_, Reasons), Key) :-
    member(Reason, Reasons),
    cites(Reason, Key).
cites(parts(Reasons), Key) :-
    member(Reason, Reasons),
    cites(Reason, Key).

%!  retire_subsumed(+Key) is det.
%
%   Retires the kept clauses that the new one under Key subsumes. To be fast, a waiting clause is compared only with the
%   waiting ones whose selected hypothesis is an instance of its own.

retire_subsumed(Key) :-
    kept_clause(Key, Clause),
    forall(( may_subsume(Key, Clause, Other),
             kept_clause(Other, Instance),
             \+ \+ ( frozen(Instance, Frozen),
                     Frozen = frozen(Hypotheses, _, _, _),
                     subsumes(Clause, Hypotheses, Frozen)
                   )
           ),
           sig_atomic(retire(Other))).

may_subsume(Key, horn(Hypotheses, _, _, Conclusion), Other) :-
    length(Hypotheses, Count),
    (   solved(Left, Right, _, Key)
    ->  ( solved(Left, Right, _, Other) ; waiting(_, _, fact(Left, Right, _), _, Other) ),
        Other \== Key,
        kept_clause(Other, horn(_, _, _, Instance)),
        has_instance(Conclusion, Instance)
    ;   waiting(Left, Right, Outline, _, Key)
    ->  waiting(Left, Right, Outline, _, Other),
        Other \== Key,
        kept_clause(Other, horn(Others, _, _, _)),
        length(Others, More),
        Count =< More,
        Hypotheses = [Selected|_],
        Others = [Instance|_],
        has_instance(Selected, Instance)
    ).

has_instance(fact(Left, Right, _), fact(OtherLeft, OtherRight, _)) :-
    subsumes_term(Left-Right, OtherLeft-OtherRight).

retire(Key) :-
    retractall(solved(_, _, _, Key)),
    retractall(waiting(_, _, _, _, Key)),
    assertz(retired(Key)).
