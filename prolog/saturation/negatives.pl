/** <module> Negative constraints: what an else branch knows

A negative is unlike(Terms, Pattern), and says that Terms is not an instance of Pattern. The variables of Pattern occur
nowhere else. So `X \= Y` is `unlike([X,Y], [Z,Z])`, and "X does not decrypt under K" is `unlike([X,K], [senc(_,Z),Z])`.

Negatives are read modulo the commutation equations (see attacker/equality.pl). Do not pass terms that numbervars/3 has
made ground: on those, every negative would hold trivially.
*/
:- module(negatives, [normal_negatives/2, negatives_imply/2, violated/1]).

:- use_module(library(apply), [foldl/4]).
:- use_module(library(lists), [member/2]).
:- use_module('../attacker/equality').
:- use_module('../identity', [among/2, distinct_variables/1]).

%!  normal_negatives(+Negatives0, -Negatives) is semidet.
%   Simplifies the negatives of a clause. One that is true in every instance is dropped, and each of the others is
%   restated over just the variables that it constrains. For example, f(X,Y) \= f(a,Y) becomes X \= a. Fails if some
%   negative is false in every instance.

normal_negatives([], []).
normal_negatives([Negative|Negatives0], Negatives) :-
    normal_negative(Negative, Negatives, Rest),
    normal_negatives(Negatives0, Rest).

normal_negative(unlike(Terms, Pattern), Negatives, Rest) :-
    (   distinct_variables(Terms),
        \+ distinct_variables(Pattern)
    ->  Negatives = [unlike(Terms, Pattern)|Rest]
    ;   term_variables(Terms, Variables),
        findall(Variables, unify(Terms, Pattern), Unifiers),
        foldl(unifier_excluded(Variables), Unifiers, Negatives, Rest)
    ).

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

%!  violated(+Negatives) is semidet.
%
%   One of Negatives is false in every instance. Under commutation equations this may fail although that is so.

violated([unlike(Terms, Pattern)|Negatives]) :-
    (   is_instance(Terms, Pattern)
    ->  true
    ;   violated(Negatives)
    ).

is_instance(Terms, Pattern) :-
    (   subsumes_term(Pattern, Terms)
    ->  true
    ;   has_commutations,
        \+ \+ ( numbervars(Terms, 0, _), match(Pattern, Terms) )
    ).
