/** <module> What an else branch knows

A negative is unlike(Terms, Pattern): Terms is no instance of Pattern. The variables of Pattern occur nowhere else.
So `X \= Y` is `unlike([X,Y], [Z,Z])`, and "X does not decrypt under K" is `unlike([X,K], [senc(_,Z),Z])`.

Negatives are read up to the swaps of attacker/equality.pl. Variables are never frozen for long here: of a frozen
variable, every negative would look true.

Beside its negatives, a clause may note used(Copy) for each copy of a `!` that it was derived from. That is always true,
and only guides the search for attacks. Copy lists Replication-Identity, from the outermost `!` inwards.
*/
:- module(negatives, [normal_negatives/2, negatives_imply/2, few_notes/2]).

:- use_module(library(apply), [foldl/4, partition/4]).
:- use_module(library(lists), [append/3, member/2]).
:- use_module('../attacker/equality').
:- use_module('../identity', [among/2]).

%!  normal_negatives(+Negatives0, -Negatives) is semidet.
%   Fails if some negative is false in every instance. Drops those that are true in every instance, and restates each
%   of the others over just the variables that it constrains.

normal_negatives([], []).
normal_negatives([Negative|Negatives0], Negatives) :-
    normal_negative(Negative, Negatives, Rest),
    normal_negatives(Negatives0, Rest).

normal_negative(used(Copy), [used(Copy)|Rest], Rest).
normal_negative(unlike(Terms, Pattern), Negatives, Rest) :-
    term_variables(Terms, Variables),
    findall(Variables, unify(Terms, Pattern), Ways),
    foldl(denied(Variables), Ways, Negatives, Rest).

denied(Variables, Values, [unlike(Constrained, Forbidden)|Rest], Rest) :-
    term_singletons(Values, Free),
    constrained(Variables, Values, Free, Constrained, Forbidden),
    Constrained \== [].

constrained([], [], _, [], []).
constrained([Variable|Variables], [Value|Values], Free, Constrained0, Forbidden0) :-
    (   var(Value),
        among(Free, Value)
    ->  Constrained0 = Constrained,
        Forbidden0 = Forbidden
    ;   Constrained0 = [Variable|Constrained],
        Forbidden0 = [Value|Forbidden]
    ),
    constrained(Variables, Values, Free, Constrained, Forbidden).

%!  negatives_imply(+Given, +Negatives) is semidet.
%   Every instance that satisfies Given satisfies Negatives: the most general way to break one of those breaks Given.

negatives_imply(Given, Negatives) :-
    forall(( member(unlike(Terms, Pattern), Negatives),
             unify(Terms, Pattern)
           ),
           broken(Given)).

broken([Negative|Negatives]) :-
    (   Negative = unlike(Terms, Pattern),
        is_instance(Terms, Pattern)
    ->  true
    ;   broken(Negatives)
    ).

is_instance(Terms, Pattern) :-
    (   subsumes_term(Pattern, Terms)
    ->  true
    ;   has_commutations,
        \+ \+ ( numbervars(Terms, 0, _), unify(Terms, Pattern) )
    ).

%!  few_notes(+Negatives0, -Negatives) is det.
%   Keeps each note once, and no more of them than a search could take copies.

few_notes(Negatives0, Negatives) :-
    (   memberchk(used(_), Negatives0)
    ->  partition(subsumes_term(used(_)), Negatives0, Notes0, Others),
        sort(Notes0, Notes1),
        (   length(Notes, 24),
            append(Notes, _, Notes1)
        ->  true
        ;   Notes = Notes1
        ),
        append(Others, Notes, Negatives)
    ;   Negatives = Negatives0
    ).
