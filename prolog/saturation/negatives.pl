/** <module> What an else branch knows

A negative is unlike(Terms, Pattern): Terms is no instance of Pattern. The variables of Pattern occur nowhere else.
So `X \= Y` is `unlike([X,Y], [Z,Z])`, and "X does not decrypt under K" is `unlike([X,K], [senc(_,Z),Z])`.

Variables are never frozen here: of a frozen variable, every negative would look true.
*/
:- module(negatives, [normal_negatives/2, negatives_imply/2]).

:- use_module(library(lists), [member/2]).
:- use_module('../identity', [among/2]).

%!  normal_negatives(+Negatives0, -Negatives) is semidet.
%   Fails if some negative is false in every instance. Drops those that are true in every instance, and restates each
%   of the others over just the variables that it constrains.

normal_negatives([], []).
normal_negatives([unlike(Terms, Pattern)|Negatives0], Negatives) :-
    term_variables(Terms, Variables),
    copy_term(Variables-Terms-Pattern, Values-Copy-Instance),
    (   unify_with_occurs_check(Copy, Instance)
    ->  term_singletons(Values, Free),
        constrained(Variables, Values, Free, Constrained, Forbidden),
        Constrained \== [],
        Negatives = [unlike(Constrained, Forbidden)|Rest]
    ;   Negatives = Rest
    ),
    normal_negatives(Negatives0, Rest).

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
             unify_with_occurs_check(Terms, Pattern)
           ),
           broken(Given)).

broken([unlike(Terms, Pattern)|Negatives]) :-
    (   subsumes_term(Pattern, Terms)
    ->  true
    ;   broken(Negatives)
    ).
