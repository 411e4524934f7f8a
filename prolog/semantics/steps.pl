/** <module> The symbolic semantics of one thread (paper, section 4.2)

A thread waits as in(Channel, Closure) or out(Channel, Closure); program.pl has the other nodes. Where the paper adds a
constraint to a set, these rules hand it to the solver, so a branch without a solution is never entered.

No test depends on the time, so what follows `phase N` runs at once, and each thread that it gives is later(N, Thread).

A supply hands out fresh names. All runs of a search draw on one list, so name(3) is the same term in memory wherever
it occurs; symmetry.pl relies on that.
*/
:- module(steps, [new_supply/2, symbolic/5, exchange/6, tau//5, next_phase/2, in_phase/3]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module('../attacker/solver').
:- use_module('../program').

%!  new_supply(-Names, -Supply) is det.
%
%   Names is the open list of the names made so far.

new_supply(Names, supply(1, Names)).

fresh_names([], Supply, Supply).
fresh_names([Name|Names], supply(N, [Name|Rest]), Supply) :-
    (   var(Name)
    ->  Name = name(N)
    ;   true
    ),
    Next is N + 1,
    fresh_names(Names, supply(Next, Rest), Supply).

%!  symbolic(+Rule, +Process, -Next, +Supply0, -Supply) is semidet.
%
%   Rule is in(Message), out(Message), `then` or `else`. The message of an input from the attacker is the value of a
%   new choice, and so bears the deduction constraint.

% In
symbolic(in(Message), in(Channel, Closure), Next, Supply, Supply) :-
    code(Closure, receive(Channel, Message, Next)).
% Out
symbolic(out(Message), out(Channel, Closure), Next, Supply0, Supply) :-
    code(Closure, send(Channel, Names, Message, Next)),
    fresh_names(Names, Supply0, Supply).
% Then
symbolic(then, if(_, Next, _), Next, Supply, Supply).
% Else
symbolic(else, if(_, _, Next), Next, Supply, Supply).

%!  exchange(+Thread, +Partner, -Message, -Next, +Supply0, -Supply) is det.
%
%   An input and an output, in either order, pass Message directly.

exchange(in(Channel, Closure), Output, Message, Next, Supply0, Supply) :-
    exchange(Output, in(Channel, Closure), Message, Next, Supply0, Supply).
exchange(out(Channel, Closure), Input, Message, par([Sender, Receiver]), Supply0, Supply) :-
    symbolic(out(Message), out(Channel, Closure), Sender, Supply0, Supply),
    symbolic(in(Message), Input, Receiver, _, _).

%!  tau(+Node, +Supply0, -Supply, +System0, -System)// is multi.
%
%   Rule Tau of the focused semantics, to the end: the threads that Node becomes by silent steps. Each split of the
%   attacker's choices is a solution. A `+` is listed as choice(Alternatives), each a list like this one.

tau(nil, Supply, Supply, System, System) -->
    [].
tau(in(Channel, Closure), Supply, Supply, System, System) -->
    [in(Channel, Closure)].
tau(out(Channel, Closure), Supply, Supply, System, System) -->
    [out(Channel, Closure)].
tau(goto(Closure), Supply0, Supply, System0, System) -->
    { code(Closure, Node) -> true },
    tau(Node, Supply0, Supply, System0, System).
tau(new(Names, Node), Supply0, Supply, System0, System) -->
    { fresh_names(Names, Supply0, Supply1) },
    tau(Node, Supply1, Supply, System0, System).
tau(if(Conditions, Then, Else), Supply0, Supply, System0, System) -->
    { decide(Conditions, Outcome, System0, System1),
      outcome_rule(Outcome, Rule),
      symbolic(Rule, if(Conditions, Then, Else), Node, Supply0, Supply1)
    },
    tau(Node, Supply1, Supply, System1, System).
tau(normalize(Application, Result, Node), Supply0, Supply, System0, System) -->
    { normalize(Application, Result, System0, System1) },
    tau(Node, Supply0, Supply, System1, System).
tau(first(Application, Result, Then, Else), Supply0, Supply, System0, System) -->
    { rewrite(Application, Result, Outcome, System0, System1),
      outcome_rule(Outcome, Rule),
      symbolic(Rule, if(_, Then, Else), Node, Supply0, Supply1)
    },
    tau(Node, Supply1, Supply, System1, System).
tau(par(Nodes), Supply0, Supply, System0, System) -->
    parallel(Nodes, Supply0, Supply, System0, System).
tau(choice(Nodes), Supply0, Supply, System0, System) -->
    { alternatives(Nodes, Alternatives, Supply0, Supply, System0, System) },
    [choice(Alternatives)].
tau(phase(N, Node), Supply0, Supply, System0, System) -->
    { tau(Node, Supply0, Supply, System0, System, Threads, []) },
    foldl(sleeping(N), Threads).
tau(insert(Table, Closure), Supply, Supply, System, System) -->
    [insert(Table, Closure)].
tau(get(Table, Closure), Supply, Supply, System, System) -->
    [get(Table, Closure)].
tau(row(Table, Row), Supply, Supply, System, System) -->
    [row(Table, Row)].
tau(miss, Supply, Supply, System, System) -->
    [miss].

sleeping(N, Thread) -->
    (   { Thread = later(_, _) }
    ->  [Thread]
    ;   { Thread = choice(Alternatives0) }
    ->  { maplist(all_sleeping(N), Alternatives0, Alternatives) },
        [choice(Alternatives)]
    ;   [later(N, Thread)]
    ).

all_sleeping(N, Threads0, Threads) :-
    foldl(sleeping(N), Threads0, Threads, []).

outcome_rule(true, then).
outcome_rule(false, else).

parallel([], Supply, Supply, System, System) -->
    [].
parallel([Node|Nodes], Supply0, Supply, System0, System) -->
    tau(Node, Supply0, Supply1, System0, System1),
    parallel(Nodes, Supply1, Supply, System1, System).

alternatives([], [], Supply, Supply, System, System).
alternatives([Node|Nodes], [Threads|Alternatives], Supply0, Supply, System0, System) :-
    tau(Node, Supply0, Supply1, System0, System1, Threads, []),
    alternatives(Nodes, Alternatives, Supply1, Supply, System1, System).

%!  next_phase(+Threads, -Actions) is det.
%
%   Actions is [phase(N)] for the first phase that one of Threads waits for, or []. To skip a phase is to pass through it.

next_phase(Threads, Actions) :-
    (   last_phase(_),
        findall(N, member(later(N, _), Threads), Phases),
        min_list(Phases, First)
    ->  Actions = [phase(First)]
    ;   Actions = []
    ).

%!  in_phase(+N, +Thread0, -Thread) is semidet.
%
%   Rule Phase: the threads that wait for N wake, those that wait for later stay, and the others are dropped.

in_phase(N, later(Own, Sleeper), Thread) :-
    (   Own =:= N
    ->  Thread = Sleeper
    ;   Thread = later(Own, Sleeper)
    ).
