/** <module> From the loaded program to Horn clauses

Both sides run in lockstep, every left branch with every right branch. The order of actions is forgotten: what a thread
does depends only on the inputs before it. A `new` gives name(Id, Inputs), where Id belongs to that `new` on that path
alone, and Inputs are the messages that its side has received on the way there. A clause may conclude
reached(Functors), with the functors of the two closures that wait at its end.
*/
:- module(translation, [protocol_clause/2, attacker_clause/1]).

:- use_module(library(lists), [member/2]).
:- use_module(library(pairs), [pairs_keys_values/3]).
:- use_module('../program', [query/4, symbol/4, code/2]).
:- use_module(branches).
:- use_module(growth, [must_be_small/1]).
:- use_module(negatives).
:- use_module(simplification, [normal_hypotheses/2, public_constant/1]).

%!  protocol_clause(+Ignored, -Clause) is nondet.
%   A clause for each pair of outputs, for each way in which the sides may enable different actions, and for each action
%   that may be reached. Names leave out the inputs that come at the positions in Ignored, counting from 1 along a path.
%   Throws saturation(unsupported(Why)) at a choice, or a channel that is no public constant.

protocol_clause(Ignored, Clause) :-
    flag(saturation_name, _, 0),
    query(_, _, Left, Right),
    nodes_clause(Left, Right, past(Ignored, inputs([], []), inputs([], []), []), Clause).

%   past(Ignored, LeftInputs, RightInputs, Negatives) is the path that leads to a pair of nodes. Each side has
%   inputs(Received, Carried), newest first: the messages, and what its names carry of them.

nodes_clause(Left, Right, past(Ignored, Lefts, Rights, Negatives0), Clause) :-
    node_threads(Left, Lefts, LeftLabels, LeftThreads, Negatives0, Negatives1),
    node_threads(Right, Rights, RightLabels, RightThreads, Negatives1, Negatives2),
    inputs_hypotheses(Lefts, Rights, Hypotheses),
    normal_negatives(Negatives2, Negatives),
    (   LeftLabels == RightLabels
    ->  pairs_keys_values(Pairs, LeftThreads, RightThreads),
        member(LeftThread-RightThread, Pairs),
        threads_clause(LeftThread, RightThread, Hypotheses, past(Ignored, Lefts, Rights, Negatives), Clause)
    ;   Clause = horn(Hypotheses, Negatives, bad)
    ).

inputs_hypotheses(inputs(Lefts, _), inputs(Rights, _), Hypotheses) :-
    pairs_keys_values(Facts, Lefts, Rights),
    must_be_small(Facts),
    normal_hypotheses(Facts, Hypotheses).

threads_clause(Left, Right, Hypotheses, past(_, _, _, Negatives), horn(Hypotheses, Negatives, reached(Functors))) :-
    arg(2, Left, LeftClosure),
    arg(2, Right, RightClosure),
    functor(LeftClosure, LeftFunctor, _),
    functor(RightClosure, RightFunctor, _),
    Functors = [LeftFunctor, RightFunctor].
threads_clause(in(Channel, Left), in(Channel, Right), _, past(Ignored, Lefts0, Rights0, Negatives), Clause) :-
    code(Left, receive(Channel, LeftMessage, LeftNode)),
    code(Right, receive(Channel, RightMessage, RightNode)),
    received(LeftMessage, Ignored, Lefts0, Lefts),
    received(RightMessage, Ignored, Rights0, Rights),
    nodes_clause(LeftNode, RightNode, past(Ignored, Lefts, Rights, Negatives), Clause).
threads_clause(out(Channel, Left), out(Channel, Right), Hypotheses, Past, Clause) :-
    Past = past(_, Lefts, Rights, Negatives),
    code(Left, send(Channel, LeftNames, LeftMessage, LeftNode)),
    code(Right, send(Channel, RightNames, RightMessage, RightNode)),
    created(LeftNames, Lefts),
    created(RightNames, Rights),
    (   Clause = horn(Hypotheses, Negatives, LeftMessage-RightMessage)
    ;   nodes_clause(LeftNode, RightNode, Past, Clause)
    ).

received(Message, Ignored, inputs(Received, Carried), inputs([Message|Received], [Kept|Carried])) :-
    length([Message|Received], Position),
    (   memberchk(Position, Ignored)
    ->  Kept = ignored
    ;   Kept = Message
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
    { taken(if(Conditions, Then, Else), Inputs, Node, Negatives0, Negatives1) },
    waiting(Node, Inputs, Negatives1, Negatives).
waiting(normalize(Application, Result, Then), Inputs, Negatives0, Negatives) -->
    { taken(normalize(Application, Result, Then), Inputs, Node, Negatives0, Negatives1) },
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

must_be_public(Channel) :-
    (   public_constant(Channel)
    ->  true
    ;   throw(saturation(unsupported("a channel is not a public constant")))
    ).

created([], _).
created([name(Id, Carried)|Names], inputs(Received, Carried)) :-
    flag(saturation_name, Id, Id + 1),
    created(Names, inputs(Received, Carried)).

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
