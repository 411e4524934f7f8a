/** <module> Clauses and their normal form

fact(Left, Right, Phase) says that, by that phase, one recipe gives Left in the left frame and Right in the right frame.
A clause is horn(Hypotheses, Negatives, Conclusion), where Hypotheses are facts and Conclusion is a fact, `bad`, or
reached(Goal). Phases are numbers, and no hypothesis is later than its conclusion.

The rules here take for granted that the facts relate left and right one to one, tuples to tuples and each public
constant to itself. That is what the saturation goes on to check; docs/internals/saturation.md shows that this is no circle.
*/
:- module(simplification, [simplified/2, open_fact/1, tuples_parts/4]).

:- use_module(library(apply), [include/3, maplist/4, partition/4]).
:- use_module(library(lists), [append/3, member/2, same_length/2]).
:- use_module('../identity', [distinct_variables/1]).
:- use_module(negatives).
:- use_module(signature).

%!  simplified(+Clause0, -Clause) is nondet.
%   The clauses that stand for Clause0: none if it cannot apply, and one for each part of a tuple that it concludes.
%   Their open hypotheses come last.

simplified(horn(Hypotheses0, Negatives0, Conclusion0), horn(Hypotheses, Negatives, Conclusion)) :-
    normal_hypotheses(Hypotheses0, Hypotheses1),
    normal_negatives(Negatives0, Negatives1),
    conclusion_part(Conclusion0, Conclusion),
    partition(open_fact, Hypotheses1, Open0, Demanding),
    term_variables(Conclusion-Demanding, Needed),
    include(linked(Needed), Open0, Open),
    append(Demanding, Open, Hypotheses),
    term_variables(Needed-Open, Variables),
    include(relevant(Variables), Negatives1, Negatives2),
    few_notes(Negatives2, Negatives).

conclusion_part(Conclusion, Part) :-
    (   Conclusion = fact(Left, Right, Phase),
        tuple(Left),
        tuple(Right),
        tuples_parts(Left, Right, Phase, Parts)
    ->  member(Inner, Parts),
        conclusion_part(Inner, Part)
    ;   Part = Conclusion
    ).

%!  open_fact(+Fact) is semidet.
%   Both sides are variables, so any name that the attacker invents will do.

open_fact(fact(Left, Right, _)) :-
    var(Left),
    var(Right).

%   An open fact that nothing depends on is met by an invented name, and so are the negatives that mention it.

linked(Needed, fact(Left, Right, _)) :-
    ( within(Left, Needed) ; within(Right, Needed) ).

relevant(Variables, Negative) :-
    (   Negative = unlike(Terms, _)
    ->  within(Terms, Variables)
    ;   true
    ).

within(Term, Variables) :-
    term_variables(Variables-Term, All),
    All == Variables.

%!  normal_hypotheses(+Facts0, -Facts) is semidet.
%   Takes tuples apart, drops public constants, and unifies facts that agree on one side. Fails if they cannot all hold.

normal_hypotheses(Facts0, Facts) :-
    term_variables(Facts0, Variables),
    taken_apart(Facts0, Facts1, []),
    one_to_one(1, Facts1, Facts2),
    one_to_one(2, Facts2, Facts3),
    (   distinct_variables(Variables),
        same_length(Facts1, Facts3)
    ->  Facts = Facts3
    ;   normal_hypotheses(Facts3, Facts)
    ).

taken_apart([]) --> [].
taken_apart([Fact|Facts]) -->
    { Fact = fact(Left, Right, Phase) },
    (   { tuple(Left) ; tuple(Right) }
    ->  { tuples_parts(Left, Right, Phase, Parts) },
        taken_apart(Parts)
    ;   { public_constant(Left) ; public_constant(Right) }
    ->  { Left = Right }
    ;   [Fact]
    ),
    taken_apart(Facts).

one_to_one(Side, Facts0, Facts) :-
    sort(Side, @=<, Facts0, Sorted),
    neighbours_merged(Sorted, Side, Facts).

neighbours_merged([], _, []).
neighbours_merged([Fact|Facts0], Side, Facts) :-
    (   Facts0 = [Next|Later],
        arg(Side, Fact, Message),
        arg(Side, Next, Same),
        Message == Same
    ->  Fact = fact(Left, Right, Phase),
        Next = fact(NextLeft, NextRight, NextPhase),
        unify_with_occurs_check(Left-Right, NextLeft-NextRight),
        Earlier is min(Phase, NextPhase),
        neighbours_merged([fact(Left, Right, Earlier)|Later], Side, Facts)
    ;   Facts = [Fact|Rest],
        neighbours_merged(Facts0, Side, Rest)
    ).

%!  tuples_parts(?Left, ?Right, +Phase, -Parts) is semidet.
%   Left and Right, of which one is a tuple already, are tuples of one size. Parts pairs their arguments.

tuples_parts(Left, Right, Phase, Parts) :-
    (   nonvar(Left)
    ->  functor(Left, Functor, Size),
        functor(Right, Functor, Size)
    ;   functor(Right, Functor, Size),
        functor(Left, Functor, Size)
    ),
    Left =.. [_|Lefts],
    Right =.. [_|Rights],
    maplist(part(Phase), Lefts, Rights, Parts).

part(Phase, Left, Right, fact(Left, Right, Phase)).
