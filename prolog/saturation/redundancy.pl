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
%   Succeeds if Clause need not be kept: its conclusion is derivable from its hypotheses by the solved clauses, or a
%   waiting clause subsumes it. In the second case a hint for the checker is recorded under Source, which says where
%   Clause came from (see covers/2 in kept.pl). This may bind variables of Clause, so call it under negation.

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

% A step of the subsumption test: matches each hypothesis of the more general clause with a different one of Hypotheses,
% of the same or an earlier phase. If two could match the same one, a clause could subsume its own resolvent, and the
% saturation would lose derivations.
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

% Succeeds if the solved clauses derive the fact from the hypotheses of some clause, without binding that clause's
% variables. Given is given(Variables, Hypotheses, Negatives, Goal): the parts of that clause, and the messages that the
% whole derivation is for. A fact that is not a hypothesis must be smaller than Bound, the size of the fact that needs
% it, so that the search terminates.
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

% Succeeds if every message in Facts to which a commutation equation may apply also occurs in Given, the terms of the
% clause itself. The checker counts only facts whose messages are in normal form for those equations. So a derivation
% must not bring in a message of its own that may be in the other form.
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
