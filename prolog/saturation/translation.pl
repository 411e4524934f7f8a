/** <module> From the loaded program to Horn clauses

Both sides run in lockstep, every left branch with every right branch. The order of actions is forgotten: what a thread
does depends only on the inputs before it. A `new` gives name(Id, Inputs), where Id belongs to that `new` on that path
alone, and Inputs are the messages that its side has received on the way there.
*/
:- module(translation, [protocol_clause/1, attacker_clause/1]).

:- use_module(library(lists), [member/2]).
:- use_module(library(pairs), [pairs_keys_values/3]).
:- use_module('../program', [query/4, symbol/4, rule/2, code/2]).
:- use_module(negatives).
:- use_module(simplification, [normal_hypotheses/2]).

%!  protocol_clause(-Clause) is nondet.
%   A clause for each pair of outputs, for each way in which the sides may enable different actions, and for each action
%   that may be reached. Throws saturation(unsupported(Why)) at a process that is not determinate.

protocol_clause(Clause) :-
    flag(saturation_name, _, 0),
    query(_, _, Left, Right),
    nodes_clause(Left, Right, past([], [], []), Clause).

%   past(LeftInputs, RightInputs, Negatives) is the path that leads to a pair of nodes.

nodes_clause(Left, Right, past(Lefts, Rights, Negatives0), Clause) :-
    node_threads(Left, Lefts, LeftLabels, LeftThreads, Negatives0, Negatives1),
    node_threads(Right, Rights, RightLabels, RightThreads, Negatives1, Negatives2),
    pairs_keys_values(Inputs, Lefts, Rights),
    normal_hypotheses(Inputs, Hypotheses),
    normal_negatives(Negatives2, Negatives),
    (   LeftLabels == RightLabels
    ->  pairs_keys_values(Pairs, LeftThreads, RightThreads),
        member(LeftThread-RightThread, Pairs),
        threads_clause(LeftThread, RightThread, Hypotheses, past(Lefts, Rights, Negatives), Clause)
    ;   Clause = horn(Hypotheses, Negatives, bad)
    ).

threads_clause(Left, Right, Hypotheses, past(_, _, Negatives), horn(Hypotheses, Negatives, reached(Functor))) :-
    arg(2, Left, LeftClosure),
    arg(2, Right, RightClosure),
    functor(LeftClosure, LeftFunctor, _),
    functor(RightClosure, RightFunctor, _),
    sort([LeftFunctor, RightFunctor], Functors),
    member(Functor, Functors).
threads_clause(in(Channel, Left), in(Channel, Right), _, past(Lefts, Rights, Negatives), Clause) :-
    code(Left, receive(Channel, LeftMessage, LeftNode)),
    code(Right, receive(Channel, RightMessage, RightNode)),
    nodes_clause(LeftNode, RightNode, past([LeftMessage|Lefts], [RightMessage|Rights], Negatives), Clause).
threads_clause(out(Channel, Left), out(Channel, Right), Hypotheses, Past, Clause) :-
    Past = past(Lefts, Rights, Negatives),
    code(Left, send(Channel, LeftNames, LeftMessage, LeftNode)),
    code(Right, send(Channel, RightNames, RightMessage, RightNode)),
    created(LeftNames, Lefts),
    created(RightNames, Rights),
    (   Clause = horn(Hypotheses, Negatives, LeftMessage-RightMessage)
    ;   nodes_clause(LeftNode, RightNode, Past, Clause)
    ).

%!  node_threads(+Node, +Inputs, -Labels, -Threads, +Negatives0, -Negatives) is multi.
%   One way for Node to take all its silent steps. The waiting Threads are sorted by their Labels.

node_threads(Node, Inputs, Labels, Threads, Negatives0, Negatives) :-
    waiting(Node, Inputs, Negatives0, Negatives, Labelled, []),
    keysort(Labelled, Sorted),
    pairs_keys_values(Sorted, Labels, Threads).

waiting(nil, _, Negatives, Negatives) --> [].
waiting(goto(Closure), Inputs, Negatives0, Negatives) -->
    { code(Closure, Node) },
    waiting(Node, Inputs, Negatives0, Negatives).
waiting(par(Nodes), Inputs, Negatives0, Negatives) -->
    all_waiting(Nodes, Inputs, Negatives0, Negatives).
waiting(choice(_), _, _, _) -->
    { throw(saturation(unsupported("the process has a choice"))) }.
waiting(new(Names, Node), Inputs, Negatives0, Negatives) -->
    { created(Names, Inputs) },
    waiting(Node, Inputs, Negatives0, Negatives).
waiting(if(Conditions, Then, Else), Inputs, Negatives0, Negatives) -->
    { test(Conditions, Inputs, Outcome, Negatives0, Negatives1),
      branch(Outcome, Then, Else, Node)
    },
    waiting(Node, Inputs, Negatives1, Negatives).
waiting(normalize(Application, Result, Node), Inputs, Negatives0, Negatives) -->
    { normal_form(Application, Inputs, Result, Negatives0, Negatives1) },
    waiting(Node, Inputs, Negatives1, Negatives).
waiting(in(Channel, Closure), _, Negatives, Negatives) -->
    { must_be_public(Channel) },
    [in(Channel)-in(Channel, Closure)].
waiting(out(Channel, Closure), _, Negatives, Negatives) -->
    { must_be_public(Channel) },
    [out(Channel)-out(Channel, Closure)].

all_waiting([], _, Negatives, Negatives) --> [].
all_waiting([Node|Nodes], Inputs, Negatives0, Negatives) -->
    waiting(Node, Inputs, Negatives0, Negatives1),
    all_waiting(Nodes, Inputs, Negatives1, Negatives).

branch(true, Then, _, Then).
branch(false, _, Else, Else).

must_be_public(Channel) :-
    (   atom(Channel),
        symbol(Channel, 0, constructor, public)
    ->  true
    ;   throw(saturation(unsupported("a channel is not a public constant")))
    ).

created([], _).
created([name(Id, Inputs)|Names], Inputs) :-
    flag(saturation_name, Id, Id + 1),
    created(Names, Inputs).

%!  test(+Conditions, +Inputs, -Outcome, +Negatives0, -Negatives) is multi.
%   Outcome is `true` for each way to meet Conditions, and `false` under negatives that deny them all. Every variable
%   of Conditions is their own or occurs in Inputs. Rules that overlap agree, so one way that binds nothing is enough.

test(Conditions, Inputs, Outcome, Negatives0, Negatives) :-
    term_variables(Inputs, Variables),
    (   hold(Conditions),
        untouched(Variables)
    ->  Outcome = true,
        Negatives = Negatives0
    ;   hold(Conditions),
        Outcome = true,
        Negatives = Negatives0
    ;   findall(Variables, hold(Conditions), Patterns),
        Outcome = false,
        denied(Patterns, Variables, Negatives0, Negatives)
    ).

denied([], _, Negatives, Negatives).
denied([Pattern|Patterns], Variables, Negatives0, [unlike(Variables, Pattern)|Negatives]) :-
    denied(Patterns, Variables, Negatives0, Negatives).

hold([]).
hold([Condition|Conditions]) :-
    holds(Condition),
    hold(Conditions).

holds(equal(U, V)) :-
    unify_with_occurs_check(U, V).
holds(reduces(Application, Result)) :-
    functor(Application, Functor, Arity),
    functor(Left, Functor, Arity),
    rule(Left, Right),
    unify_with_occurs_check(Left-Right, Application-Result).

normal_form(Application, Inputs, Result, Negatives0, Negatives) :-
    test([reduces(Application, Reduct)], Inputs, Outcome, Negatives0, Negatives),
    branch(Outcome, Reduct, Application, Result).

%!  attacker_clause(-Clause) is nondet.
%   The attacker applies a public symbol on both sides. Tuples need no clause, since facts are always taken apart.

attacker_clause(horn(Hypotheses, Negatives, Conclusion)) :-
    symbol(Functor, Arity, Kind, public),
    length(Hypotheses, Arity),
    pairs_keys_values(Hypotheses, Lefts, Rights),
    Left =.. [Functor|Lefts],
    Right =.. [Functor|Rights],
    applied(Kind, Left, Right, Negatives, Conclusion).

applied(constructor, Left, Right, [], Left-Right).
applied(equation, Left, Right, Negatives, LeftResult-RightResult) :-
    normal_form(Left, Left, LeftResult, [], Negatives1),
    normal_form(Right, Right, RightResult, Negatives1, Negatives).
applied(destructor, Left, Right, Negatives, Conclusion) :-
    test([reduces(Left, LeftResult)], Left, LeftOutcome, [], Negatives1),
    test([reduces(Right, RightResult)], Right, RightOutcome, Negatives1, Negatives),
    destructed(LeftOutcome-RightOutcome, LeftResult-RightResult, Conclusion).

destructed(true-true, Fact, Fact).
destructed(true-false, _, bad).
destructed(false-true, _, bad).
