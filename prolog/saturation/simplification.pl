/** <module> Horn clauses and their simplification

fact(Left, Right, Phase) says that, by that phase, the attacker has one recipe that gives Left in the left frame and
Right in the right frame. A fact is called open if both its sides are variables.

A clause is horn(Hypotheses, Negatives, Conclusion). Hypotheses are facts, Negatives are as in negatives.pl, and
Conclusion is a fact, `bad`, or reached(Goal). Phases are numbers, and no hypothesis has a later phase than its
conclusion.

The simplifications assume that the derivable facts relate left and right messages one to one, relate tuples to tuples
of the same size, and relate each public constant to itself. That is just what the saturation goes on to check.
No proof rests on the assumption: the kernel checks the clauses that are kept, however they were simplified.
*/
:- module(simplification, [simplified/2, open_fact/1, tuples_parts/4]).

:- use_module(library(apply), [include/3, maplist/4, partition/4]).
:- use_module(library(lists), [append/3, member/2, same_length/2]).
:- use_module('../identity', [distinct_variables/1]).
:- use_module(negatives).
:- use_module(signature).

%!  simplified(+Clause0, -Clause) is nondet.
%
%   Clause is, in turn, each of the simplified clauses that together replace Clause0. There is none if Clause0 can never
%   apply, and one for each component if it concludes a tuple. Open hypotheses come last in Clause.

simplified(horn(Hypotheses0, Negatives0, Conclusion0), horn(Hypotheses, Negatives, Conclusion)) :-
    normal_hypotheses(Hypotheses0, Hypotheses1),
    normal_negatives(Negatives0, Negatives1),
    conclusion_part(Conclusion0, Conclusion),
    partition(open_fact, Hypotheses1, Open0, NotOpen),
    term_variables(Conclusion-NotOpen, Needed),
    include(linked(Needed), Open0, Open),
    append(NotOpen, Open, Hypotheses),
    term_variables(Needed-Open, Variables),
    include(relevant(Variables), Negatives1, Negatives2),
    limit_used_copies(Negatives2, Negatives).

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
%
%   Both sides of Fact are variables. The attacker can satisfy it with any fresh name of its own.

open_fact(fact(Left, Right, _)) :-
    var(Left),
    var(Right).

% Succeeds if the hypothesis, whose sides are both variables, shares one of them with Needed, the variables of the
% conclusion and of the hypotheses that are not open. simplified/2 drops any other open hypothesis, since a fresh name
% of the attacker's satisfies it. That name also satisfies the negatives that mention those variables, so they are
% dropped too, by relevant/2.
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
%
%   Simplifies the hypotheses of a clause. Tuples are taken apart, and facts about public constants are dropped. Two
%   facts that are identical on one side are unified, since facts relate messages one to one. Fails if the facts cannot
%   all hold.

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
%
%   Splits a fact about tuples into Parts, which has a fact for each pair of components. One of Left and Right must be a
%   tuple already. The other is unified with a tuple of the same size, and this fails if it cannot be.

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
