/** <module> The symbolic semantics of one thread (paper, section 4.2)

A thread waits as in(Channel, Closure) or out(Channel, Closure); program.pl lists the other forms of a process. Where
the paper adds a constraint to a set, these rules hand it to the solver, so a branch without a solution is never
entered. System is the constraint system that they pass along (see attacker/solver.pl).

The outcome of a test does not depend on the phase. So the silent steps after `phase N` are taken at once, and each
thread that results sleeps as later(N, Thread) until that phase starts.

A supply hands out fresh names. All runs of a search draw on one list, so name(3) is the same term in memory wherever it
occurs. nodes/symmetry.pl relies on that to rename names.
*/
:- module(steps, [new_supply/2, symbolic/5, exchange/6, tau//5, next_phase/2, in_phase/3]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module('../attacker/solver').
:- use_module('../program').

%!  new_supply(-Names, -Supply) is det.
%
%   Supply is a source of fresh names that has handed out none yet. Names will list the names that are made from it: it
%   is a list with an unbound tail, which grows as they are made.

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
%   Process becomes Next by Rule, which is in(Message), out(Message), `then` or `else`. For an input from the attacker,
%   the caller passes the value of a new open choice as Message. That choice is the paper's deduction constraint.

% Rule In
symbolic(in(Message), in(Channel, Closure), Next, Supply, Supply) :-
    code(Closure, receive(Channel, Message, Next)).
% Rule Out
symbolic(out(Message), out(Channel, Closure), Next, Supply0, Supply) :-
    code(Closure, send(Channel, Names, Message, Next)),
    fresh_names(Names, Supply0, Supply).
% Rule Then
symbolic(then, if(_, Next, _), Next, Supply, Supply).
% Rule Else
symbolic(else, if(_, _, Next), Next, Supply, Supply).

%!  exchange(+Thread, +Partner, -Message, -Next, +Supply0, -Supply) is det.
%
%   An internal communication. One of Thread and Partner is an output and the other an input. Message passes directly
%   between them, and both go on in Next.

exchange(in(Channel, Closure), Output, Message, Next, Supply0, Supply) :-
    exchange(Output, in(Channel, Closure), Message, Next, Supply0, Supply).
exchange(out(Channel, Closure), Input, Message, par([Sender, Receiver]), Supply0, Supply) :-
    symbolic(out(Message), out(Channel, Closure), Sender, Supply0, Supply),
    symbolic(in(Message), Input, Receiver, _, _).

%!  tau(+Node, +Supply0, -Supply, +System0, -System)// is multi.
%
%   Runs the compiled process Node up to its next actions, and lists the threads that it becomes. This is rule Tau of
%   the focused semantics, applied as long as it can be. There is one solution for each combination of outcomes of the
%   tests. A `+` is listed as choice(Alternatives), with a list of threads for each of its branches.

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

% Makes a thread wait for phase N, unless it waits for a later one already.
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
%   Actions is [phase(N)] for the earliest phase that one of Threads waits for, or [] if none waits. Later phases need
%   no action yet: the attacker reaches them by passing through this one.

next_phase(Threads, Actions) :-
    (   last_phase(_),
        findall(N, member(later(N, _), Threads), Phases),
        min_list(Phases, First)
    ->  Actions = [phase(First)]
    ;   Actions = []
    ).

%!  in_phase(+N, +Thread0, -Thread) is semidet.
%
%   Thread is what Thread0 becomes when phase N starts. A thread that waits for N wakes, and one that waits for a later
%   phase sleeps on. Fails for any other thread, since a change of phase discards it.

in_phase(N, later(Own, Sleeper), Thread) :-
    (   Own =:= N
    ->  Thread = Sleeper
    ;   Thread = later(Own, Sleeper)
    ).
