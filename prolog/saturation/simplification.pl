/** <module> Horn clauses and their simplification

fact(Left, Right, Phase) says that, by that phase, the attacker has one recipe that gives Left in the left frame and
Right in the right frame. A fact is called open if both its sides are variables.

A clause is horn(Hypotheses, Negatives, Marks, Conclusion). Hypotheses are facts, Negatives are as in negatives.pl, and
Conclusion is a fact, `bad`, or reached(Goal). Phases are numbers, and no hypothesis has a later phase than its
conclusion. A mark did(Key, Left, Right) says that the input which Key names, in one copy, received these messages. An
input runs once in a copy, so two marks with one key have the same messages. The mark of an event has that event as
Left.

The simplifications assume that the derivable facts relate left and right messages one to one, relate tuples to tuples
of the same size, and relate each public constant to itself. That is just what the saturation goes on to check.
No proof rests on the assumption: the kernel checks the clauses that are kept, however they were simplified.
*/
:- module(simplification, [simplified/2, without_idle_parts/2, open_fact/1, tuples_parts/4]).

:- use_module(library(apply), [include/3, maplist/3, maplist/4, partition/4]).
:- use_module(library(lists), [append/3, member/2]).
:- use_module('../attacker/equality').
:- use_module('../identity', [among/2, distinct_variables/1]).
:- use_module(negatives).
:- use_module(signature).

%!  simplified(+Clause0, -Clause) is nondet.
%
%   Clause is, in turn, each of the simplified clauses that together replace Clause0. There is none if Clause0 can never
%   apply or is a tautology, and one for each component if it concludes a tuple.
%   Open hypotheses come last in Clause.

simplified(horn(Hypotheses0, Negatives0, Marks0, Conclusion0), Clause) :-
    normal_conditions(Hypotheses0, Marks0, Hypotheses, Marks),
    normal_negatives(Negatives0, Negatives),
    conclusion_part(Conclusion0, Conclusion),
    \+ ( Conclusion = fact(Left, Right, _),
         member(fact(SameLeft, SameRight, _), Hypotheses),
         SameLeft == Left,
         SameRight == Right
       ),
    without_idle_parts(horn(Hypotheses, Negatives, Marks, Conclusion), Clause).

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

%!  without_idle_parts(+Clause0, -Clause) is det.
%
%   Drops what says nothing about the conclusion or about the hypotheses that are not open. That is an open hypothesis
%   about other variables, which a fresh name of the attacker's satisfies, and a negative about those variables, which
%   that name satisfies too. It is also a mark of a copy, or of messages, that nothing else mentions. The mark of an
%   event stays, since a claim may need it.

without_idle_parts(horn(Hypotheses0, Negatives0, Marks0, Conclusion), horn(Hypotheses, Negatives, Marks, Conclusion)) :-
    partition(open_fact, Hypotheses0, Open0, NotOpen0),
    condensed(NotOpen0, [], Open0-Negatives0-Marks0-Conclusion, NotOpen),
    term_variables(Conclusion-NotOpen, Used),
    (   Marks0 == []
    ->  Marks = [],
        Needed = Used
    ;   include(linked(Used), Open0, Linked),
        partition(of_event, Marks0, Events0, Inputs0),
        events_condensed(Events0, [], Used-Linked, Events),
        term_variables(Used-Linked-Events, Known),
        include(telling(Known, Negatives0), Inputs0, Inputs),
        append(Events, Inputs, Marks),
        term_variables(Used-Marks, Needed)
    ),
    include(linked(Needed), Open0, Open),
    append(NotOpen, Open, Hypotheses),
    term_variables(Needed-Open, Variables),
    include(relevant(Variables), Negatives0, Negatives1),
    sort(Negatives1, Negatives).

% Facts is Kept and Facts0, without each fact that becomes another one by binding variables that occur nowhere else. For
% example, a thread that reads one message twice from a private channel needs it sealed only once.
condensed([], Kept, _, Kept).
condensed([Fact|Facts0], Kept0, Rest, Facts) :-
    Fact = fact(Left, Right, Needed),
    (   ( member(Other, Facts0) ; member(Other, Kept0) ),
        Other = fact(SameLeft, SameRight, Known),
        \+ Left \= SameLeft,
        Known =< Needed,
        term_variables(Facts0-Kept0-Rest, Variables),
        unify_with_occurs_check(Left-Right, SameLeft-SameRight),
        distinct_variables(Variables)
    ->  Kept = Kept0
    ;   Kept = [Fact|Kept0]
    ),
    condensed(Facts0, Kept, Rest, Facts).

linked(Needed, fact(Left, Right, _)) :-
    (   among(Needed, Left)
    ->  true
    ;   among(Needed, Right)
    ).

relevant(Variables, unlike(Terms, _)) :-
    within(Terms, Variables).

of_event(did(_, Event, _)) :-
    event(Event).

telling(Known, Negatives, did(Key, Left, Right)) :-
    within(Key, Known),
    (   var(Left),
        var(Right)
    ->  term_variables(Known-Negatives, Variables),
        linked(Variables, fact(Left, Right, _))
    ;   true
    ).

% Marks is Kept and Marks0, without each event that becomes another one by binding variables that occur nowhere else.
events_condensed([], Kept, _, Kept).
events_condensed([Mark|Marks0], Kept0, Known, Marks) :-
    (   ( member(Other, Marks0) ; member(Other, Kept0) ),
        \+ Mark \= Other,
        term_variables(Known-Marks0-Kept0, Variables),
        \+ \+ ( unify_with_occurs_check(Mark, Other), distinct_variables(Variables) )
    ->  Kept = Kept0
    ;   Kept = [Mark|Kept0]
    ),
    events_condensed(Marks0, Kept, Known, Marks).

within(Term, Variables) :-
    term_variables(Variables-Term, All),
    All == Variables.

%!  normal_conditions(+Facts0, +Marks0, -Facts, -Marks) is nondet.
%
%   Simplifies the hypotheses and the marks of a clause. Tuples are taken apart, and facts about public constants are
%   dropped. Two facts that are identical on one side are unified, since facts relate messages one to one, and so are
%   two marks with one key. There is a solution for each unifier, and none if the conditions cannot all hold.

normal_conditions(Facts0, Marks0, Facts, Marks) :-
    term_variables(Facts0-Marks0, Variables),
    sort(1, @=<, Marks0, Sorted),
    marks_merged(Sorted, Marks1),
    (   member(fact(Left, Right, _), Facts0),
        Left \== Right,
        ( tuple(Left) ; tuple(Right) )
    ->  \+ \+ same_nestings(Facts0)
    ;   true
    ),
    taken_apart(Facts0, Facts1, []),
    one_to_one(1, Facts1, Facts2),
    one_to_one(2, Facts2, Facts3),
    (   distinct_variables(Variables)
    ->  Facts = Facts3,
        Marks = Marks1
    ;   normal_conditions(Facts3, Marks1, Facts, Marks)
    ).

marks_merged([], []).
marks_merged([Mark|Marks0], Marks) :-
    (   Marks0 = [Next|_],
        arg(1, Mark, Key),
        arg(1, Next, Same),
        Key == Same
    ->  unify(Mark, Next),
        marks_merged(Marks0, Marks)
    ;   Marks = [Mark|Rest],
        marks_merged(Marks0, Rest)
    ).

% The two sides of each fact nest their tuples alike. Taking fact(X, t2(X, Y), 0) apart would never end. This binds each
% variable to its nesting.
same_nestings([]).
same_nestings([fact(Left, Right, _)|Facts]) :-
    nesting(Left, One),
    nesting(Right, Other),
    unify_with_occurs_check(One, Other),
    same_nestings(Facts).

nesting(Message, Nesting) :-
    (   var(Message)
    ->  Nesting = Message
    ;   tuple(Message)
    ->  compound_name_arguments(Message, Functor, Parts),
        maplist(nesting, Parts, Nestings),
        compound_name_arguments(Nesting, Functor, Nestings)
    ;   Nesting = other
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
        unify(Left, NextLeft),
        unify(Right, NextRight),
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
