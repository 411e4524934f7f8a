/** <module> Negative constraints: what an else branch knows

A negative is unlike(Terms, Pattern), and says that Terms is not an instance of Pattern. The variables of Pattern occur
nowhere else. So `X \= Y` is `unlike([X,Y], [Z,Z])`, and "X does not decrypt under K" is `unlike([X,K], [senc(_,Z),Z])`.

Negatives are read modulo the commutation equations (see attacker/equality.pl). Do not pass terms that numbervars/3 has
made ground: on those, every negative would hold trivially.

The list of a clause's negatives may also hold used(Copy), for each copy of a replicated process that the clause was
derived from. That constrains nothing, and only guides the search for attacks. Copy lists Replication-Identity for each
enclosing `!`, from the outermost inwards.
*/
:- module(negatives, [normal_negatives/2, negatives_imply/2, limit_used_copies/2]).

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
    findall(Variables, unify(Terms, Pattern), Unifiers),
    foldl(unifier_excluded(Variables), Unifiers, Negatives, Rest).

unifier_excluded(Variables, Values, [unlike(Constrained, Forbidden)|Rest], Rest) :-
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
%
%   Every instance that satisfies Given also satisfies Negatives. To check that, this takes each most general instance
%   that violates one of Negatives, and tests that it violates one of Given too.

negatives_imply(Given, Negatives) :-
    forall(( member(unlike(Terms, Pattern), Negatives),
             unify(Terms, Pattern)
           ),
           violated(Given)).

violated([Negative|Negatives]) :-
    (   Negative = unlike(Terms, Pattern),
        is_instance(Terms, Pattern)
    ->  true
    ;   violated(Negatives)
    ).

is_instance(Terms, Pattern) :-
    (   subsumes_term(Pattern, Terms)
    ->  true
    ;   has_commutations,
        \+ \+ ( numbervars(Terms, 0, _), unify(Terms, Pattern) )
    ).

%!  limit_used_copies(+Negatives0, -Negatives) is det.
%
%   Removes repeated used/1 terms, and keeps no more of them than the number of copies that a search for attacks could
%   handle.

limit_used_copies(Negatives0, Negatives) :-
    (   memberchk(used(_), Negatives0)
    ->  partition(subsumes_term(used(_)), Negatives0, Used0, Others),
        sort(Used0, Used1),
        (   length(Used, 24),
            append(Used, _, Used1)
        ->  true
        ;   Used = Used1
        ),
        append(Others, Used, Negatives)
    ;   Negatives = Negatives0
    ).
