/** <module> Negative constraints: what an else branch knows

A negative is unlike(Terms, Pattern), and says that Terms is not an instance of Pattern. The variables of Pattern occur
nowhere else. So `X \= Y` is `unlike([X,Y], [Z,Z])`, and "X does not decrypt under K" is `unlike([X,K], [senc(_,Z),Z])`.

Negatives are read modulo the commutation equations (see attacker/equality.pl). Do not pass terms that numbervars/3 has
made ground: on those, every negative would hold trivially.

The list of a clause's negatives may also hold a term used(Copy) for each copy of a replicated process that the clause
was derived from. Such a term constrains nothing. If `bad` is derived, it tells the search for attacks which copies to
try. Copy has a pair Replication-Identity for each enclosing `!`, from the outermost inwards, which says which `!` that
is and which of its sessions.
*/
:- module(negatives, [normal_negatives/2, negatives_imply/2, limit_used_copies/2]).

:- use_module(library(apply), [foldl/4, partition/4]).
:- use_module(library(lists), [append/3, member/2]).
:- use_module('../attacker/equality').
:- use_module('../identity', [among/2]).

%!  normal_negatives(+Negatives0, -Negatives) is semidet.
%   Simplifies the negatives of a clause. One that is true in every instance is dropped, and each of the others is
%   restated over just the variables that it constrains. For example, f(X,Y) \= f(a,Y) becomes X \= a. Fails if some
%   negative is false in every instance.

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
%   Tidies the used/1 terms among a clause's negatives, which record the copies that it was derived from. Repeated ones
%   are removed, and at most 24 are kept, since a search for attacks could not handle more copies.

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
