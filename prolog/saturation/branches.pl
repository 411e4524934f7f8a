/** <module> The branches of a test

Inputs stands for all that the attacker has chosen on one side: every variable of a test is its own or occurs there.
*/
:- module(branches, [taken/5, test/5, normal_form/5]).

:- use_module(library(lists), [append/3, member/2]).
:- use_module('../identity', [distinct_variables/1]).
:- use_module('../attacker/theory', [satisfy/1]).
:- use_module('../program', [rule/2]).

%!  taken(+Node, +Inputs, -Next, +Negatives0, -Negatives) is multi.
%   Next is a node that the `if` or `normalize` Node may go on with.

taken(Node0, Inputs, Next, Negatives0, Negatives) :-
    (   strict_test(Node0, Node)
    ->  true
    ;   Node = Node0
    ),
    taken_(Node, Inputs, Next, Negatives0, Negatives).

taken_(if(Conditions, Then, Else), Inputs, Next, Negatives0, Negatives) :-
    test(Conditions, Inputs, Outcome, Negatives0, Negatives),
    branch(Outcome, Then, Else, Next).
taken_(normalize(Application, Result, Next), Inputs, Next, Negatives0, Negatives) :-
    normal_form(Application, Inputs, Result, Negatives0, Negatives).

branch(true, Then, _, Then).
branch(false, _, Else, Else).

%!  test(+Conditions, +Inputs, -Outcome, +Negatives0, -Negatives) is multi.
%   Outcome is `true` for each way to meet Conditions, and `false` under negatives that deny them all.
%   Rules that overlap agree, so one way that binds nothing is enough.

test(Conditions, Inputs, Outcome, Negatives0, Negatives) :-
    term_variables(Inputs, Variables),
    (   satisfy(Conditions),
        distinct_variables(Variables)
    ->  Outcome = true,
        Negatives = Negatives0
    ;   satisfy(Conditions),
        Outcome = true,
        Negatives = Negatives0
    ;   findall(Variables, satisfy(Conditions), Patterns),
        Outcome = false,
        denied(Patterns, Variables, Negatives0, Negatives)
    ).

denied([], _, Negatives, Negatives).
denied([Pattern|Patterns], Variables, Negatives0, [unlike(Variables, Pattern)|Negatives]) :-
    denied(Patterns, Variables, Negatives0, Negatives).

%!  normal_form(+Application, +Inputs, -Result, +Negatives0, -Negatives) is multi.
%   The Application of an `equation` symbol reduces, or stays under the negatives that say so.

normal_form(Application, Inputs, Result, Negatives0, Negatives) :-
    test([reduces(Application, Reduct)], Inputs, Outcome, Negatives0, Negatives),
    branch(Outcome, Reduct, Application, Result).

%!  strict_test(+Node, -Test) is semidet.
%   Node applies `equation` symbols on the way to Then, which it can reach only if they all reduce, and otherwise goes
%   to an Else that does not use their results. Test does the same with one else branch, not one for each symbol. Those
%   would be special cases of one clause, which tend to feed one another without end.

strict_test(Node, if(Conditions, Then, Else)) :-
    guard(Node, Else, Steps, Then),
    strict(Steps, Conditions, Results),
    Results \== [],
    term_variables(Else, Used),
    \+ \+ ( numbervars(Results, 0, _), distinct_variables(Used) ),
    \+ passes_unreduced(Steps).

%   Steps lead from Node to Then, through tests that all have Else. The longest run comes first. Being the else branch
%   of the first test too, Else uses no variable that a test binds.

guard(normalize(Application, Result, Node), Else, [normalize(Application, Result)|Steps], Then) :-
    guard(Node, Else, Steps, Then).
guard(if(Conditions, Node, Otherwise), Else, Steps, Then) :-
    (   var(Else)
    ->  Else = Otherwise
    ;   Else == Otherwise
    ),
    (   guard(Node, Else, Later, Then),
        append(Conditions, Later, Steps)
    ;   Steps = Conditions,
        Then = Node
    ).

strict([], [], []).
strict([Step|Steps], [Condition|Conditions], Results0) :-
    (   Step = normalize(Application, Result)
    ->  Condition = reduces(Application, Result),
        Results0 = [Result|Results]
    ;   Condition = Step,
        Results0 = Results
    ),
    strict(Steps, Conditions, Results).

passes_unreduced(Steps) :-
    passes(Steps, Stayed),
    Stayed \== [],
    \+ ( member(Application, Stayed), rule(Left, _), subsumes_term(Left, Application) ).

passes([], []).
passes([Step|Steps], Stayed0) :-
    (   Step = normalize(Application, Result)
    ->  (   Result = Application,
            Stayed0 = [Application|Stayed]
        ;   satisfy([reduces(Application, Result)]),
            Stayed0 = Stayed
        )
    ;   satisfy([Step]),
        Stayed0 = Stayed
    ),
    passes(Steps, Stayed).
