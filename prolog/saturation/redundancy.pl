/** <module> Removing redundant clauses and hypotheses */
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
%
%   Clause adds nothing: its conclusion is derivable from its hypotheses by the solved clauses, or a waiting clause
%   subsumes it. In the second case this records a hint for the checker (see covers/2). It may bind variables of Clause,
%   so call it under negation.

redundant(horn(_, _, reached(Goal)), _) :-
    reached(Goal).
redundant(horn(Hypotheses, Negatives, fact(Left, Right, Phase)), _) :-
    term_variables(Hypotheses-Negatives-Left-Right, Variables),
    derivable(given(Variables, Hypotheses, Negatives, Left-Right), inf, fact(Left, Right, Phase)).
redundant(horn(Hypotheses, Negatives, Conclusion), Source) :-
    in_any_phase(Conclusion, Phase, General, GeneralPhase),
    partition(open_fact, Hypotheses, Open, NotOpen),
    numbervars(Hypotheses-Negatives-Conclusion, 0, _),
    select(fact(Left, Right, Known), NotOpen, Rest),
    waiting(Left, Right, General, Needed, GeneralOthers, GeneralNegatives, Number),
    Known =< Needed,
    GeneralPhase =< Phase,
    append(Rest, Open, Others),
    embedded(GeneralOthers, Others),
    numbered_negatives_imply(Negatives, GeneralNegatives),
    assertz(covers(Number, Source)).

in_any_phase(fact(Left, Right, Phase), Phase, fact(Left, Right, Any), Any).
in_any_phase(bad, 0, bad, 0).
in_any_phase(reached(Goal), 0, reached(Goal), 0).

% Each hypothesis of the general clause must match a different one of Hypotheses. If two could match the same one, a
% clause could subsume its own resolvent, and the saturation would lose derivations.
embedded([], _).
embedded([fact(Left, Right, Needed)|Facts], Hypotheses) :-
    select(fact(Left, Right, Known), Hypotheses, Others),
    Known =< Needed,
    embedded(Facts, Others).

% As negatives_imply/2, for negatives that numbervars/3 has made ground. This undoes numbervars/3 first, because on
% ground terms the disequations would hold trivially.
numbered_negatives_imply(NumberedGiven, NumberedNegatives) :-
    (   memberchk(unlike(_, _), NumberedNegatives)
    ->  maplist(include(is_negative), [NumberedGiven, NumberedNegatives], Numbered),
        varnumbers(Numbered, [Given, Negatives]),
        negatives_imply(Given, Negatives)
    ;   true
    ).

is_negative(unlike(_, _)).

%!  without_derivable(+Clause0, -Clause) is semidet.
%
%   Clause is Clause0 without the hypotheses that are derivable from its others by the solved clauses. Fails if there
%   are no such hypotheses.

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

% The fact is derivable from the hypotheses in Given, without binding the variables of their clause. Each step must lead
% to facts smaller than Bound, so that the search terminates.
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
        only_given_forms(Needed, Hypotheses-Goal)
    ->  true
    ).

% The checker counts only facts whose messages are in normal form for the commutation equations. So a derivation must
% not use a message that may have another form, unless the clause itself holds that message.
only_given_forms(Facts, Given) :-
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
