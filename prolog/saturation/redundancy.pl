/** <module> What the kept clauses say already */
:- module(redundancy, [redundant/2, without_derivable/2]).

:- use_module(library(apply), [include/3, maplist/3, partition/4]).
:- use_module(library(lists), [append/3, member/2, same_length/2, select/3]).
:- use_module(library(occurs), [contains_var/2, sub_term/2]).
:- use_module(library(terms), [term_size/2]).
:- use_module(library(varnumbers), [varnumbers/2]).
:- use_module('../attacker/equality').
:- use_module('../identity', [distinct_variables/1]).
:- use_module(kept).
:- use_module(negatives).
:- use_module(signature).
:- use_module(simplification).

%!  redundant(+Clause, +Source) is semidet.
%   Clause follows from the solved clauses, or a waiting clause subsumes it, which is then noted.

redundant(horn(_, _, reached(Goal)), _) :-
    reached(Goal).
redundant(horn(Hypotheses, Negatives, fact(Left, Right, Phase)), _) :-
    term_variables(Hypotheses-Negatives-Left-Right, Variables),
    derivable(given(Variables, Hypotheses, Negatives, Left-Right), inf, fact(Left, Right, Phase)).
redundant(horn(Hypotheses, Negatives, Conclusion), Source) :-
    in_any_phase(Conclusion, Phase, General, GeneralPhase),
    partition(open_fact, Hypotheses, Open, Demanding),
    numbervars(Hypotheses-Negatives-Conclusion, 0, _),
    select(fact(Left, Right, Known), Demanding, Rest),
    waiting(Left, Right, General, Needed, GeneralOthers, GeneralNegatives, Number),
    Known =< Needed,
    GeneralPhase =< Phase,
    append(Rest, Open, Others),
    embedded(GeneralOthers, Others),
    frozen_imply(Negatives, GeneralNegatives),
    assertz(covers(Number, Source)).

in_any_phase(fact(Left, Right, Phase), Phase, fact(Left, Right, Any), Any).
in_any_phase(bad, 0, bad, 0).
in_any_phase(reached(Goal), 0, reached(Goal), 0).

%   No two hypotheses may match the same one: else a clause could subsume the resolvent that it needs to go on.

embedded([], _).
embedded([fact(Left, Right, Needed)|Facts], Hypotheses) :-
    select(fact(Left, Right, Known), Hypotheses, Others),
    Known =< Needed,
    embedded(Facts, Others).

%   Of frozen variables, every negative would look true.

frozen_imply(FrozenGiven, FrozenNegatives) :-
    (   memberchk(unlike(_, _), FrozenNegatives)
    ->  maplist(include(is_negative), [FrozenGiven, FrozenNegatives], Frozen),
        varnumbers(Frozen, [Given, Negatives]),
        negatives_imply(Given, Negatives)
    ;   true
    ).

is_negative(unlike(_, _)).

%!  without_derivable(+Clause0, -Clause) is semidet.
%   Leaves out hypotheses that follow from the others by the solved clauses. Fails if there are none.

without_derivable(horn(Hypotheses0, Negatives, Conclusion), horn(Hypotheses, Negatives, Conclusion)) :-
    term_variables(Hypotheses0-Negatives-Conclusion, Variables),
    underivable(Hypotheses0, [], Variables, Negatives, Hypotheses),
    \+ same_length(Hypotheses0, Hypotheses).

underivable([], Kept, _, _, Kept).
underivable([Fact|Facts], Kept0, Variables, Negatives, Kept) :-
    (   \+ open_fact(Fact),
        append(Facts, Kept0, Others),
        \+ \+ derivable(given(Variables, Others, Negatives, Fact), inf, Fact)
    ->  Kept1 = Kept0
    ;   Kept1 = [Fact|Kept0]
    ),
    underivable(Facts, Kept1, Variables, Negatives, Kept).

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
        ;   solved(Left, Right, Known, Needed, NeededNegatives, _),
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
    \+ ( has_commutations,
         sub_term(Message, Facts),
         compound(Message),
         \+ \+ other_form(Message, _),
         \+ contains_var(Message, Given)
       ).

all_derivable([], _, _).
all_derivable([Fact|Facts], Given, Bound) :-
    derivable(Given, Bound, Fact),
    all_derivable(Facts, Given, Bound).
