/** <module> Listing every action that a determinate process may ever do

The process is unfolded along both branches of every test. A Then branch unifies as the test demands, and an Else branch
assumes nothing. The results are called sites, and every real execution of an action is an instance of one. In a
determinate process each `new` runs at most once, so its name is treated as a constant.

An action is identified by a key, Action-Functor: its direction and channel, and the functor of its closure. A site is
one of:

  | sent(Key, Before, Message, Own) | An output, after the actions with the keys Before. For Own, see own_name/3      |
  | tested(Inputs)                  | A test, which passes if the thread's inputs so far match these patterns         |
  | received(Key, Message, Rest)    | An input, on one branch of its tests. Rest is EarlierInputs-WaitingThreads      |
*/
:- module(unfolding, [sites/2, spend/1, with_fuel/1, subterm/3, anywhere/3]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module('../attacker/theory').
:- use_module('../identity').
:- use_module('../program').

:- meta_predicate with_fuel(0), subterm(3, +, -).

%!  with_fuel(:Goal) is semidet.
%
%   Calls Goal, and fails if it takes too many steps. The bound counts steps and not time, so that all workers reach the
%   same conclusions, and hence search the same tree.

with_fuel(Goal) :-
    nb_setval(foresight_fuel, 400000),
    catch(Goal, out_of_fuel, fail).

%!  spend(+Amount) is det.
%
%   Counts Amount steps against the bound of the enclosing with_fuel/1.

spend(Amount) :-
    nb_getval(foresight_fuel, Fuel0),
    Fuel is Fuel0 - Amount,
    (   Fuel < 0
    ->  throw(out_of_fuel)
    ;   nb_setval(foresight_fuel, Fuel)
    ).

%!  subterm(:Enter, +Term, -Subterm) is nondet.
%
%   Subterm is, in turn, Term and each of its subterms, except variables. The walk goes from a Parent into the Child at
%   Position only if call(Enter, Parent, Position, Child) succeeds.

subterm(Enter, Term, Subterm) :-
    nonvar(Term),
    spend(1),
    (   Subterm = Term
    ;   compound(Term),
        Term \= name(_),
        arg(Position, Term, Child),
        call(Enter, Term, Position, Child),
        subterm(Enter, Child, Subterm)
    ).

%!  anywhere(?Parent, ?Position, ?Child) is det.
%
%   Always succeeds. Pass it to subterm/3 to visit all subterms.

anywhere(_, _, _).

%!  sites(+Node, -Sites) is det.
%
%   Sites lists every output, input and test that the compiled process Node may reach, in the forms described above.
%   Call it under with_fuel/1.

sites(Node, Sites) :-
    Names = names(0),
    findall(Site, ( next_event(Node, [], Names, Event), site(Event, [], [], Names, Site) ), Sites).

% Follows a compiled process up to its next actions, along both branches of each test. Event is, in turn, tested(Inputs)
% for each test that can pass on the way, and each input or output that is reached.
next_event(goto(Closure), Inputs, Names, Event) :-
    spend(4),
    code(Closure, Node),
    next_event(Node, Inputs, Names, Event).
next_event(new(New, Node), Inputs, Names, Event) :-
    name_all(New, Names),
    next_event(Node, Inputs, Names, Event).
next_event(phase(_, Node), Inputs, Names, Event) :-
    next_event(Node, Inputs, Names, Event).
next_event(par(Nodes), Inputs, Names, Event) :-
    member(Node, Nodes),
    next_event(Node, Inputs, Names, Event).
next_event(if(Conditions, Then, Else), Inputs, Names, Event) :-
    (   satisfy(Conditions),
        spend(4),
        (   Event = tested(Inputs)
        ;   next_event(Then, Inputs, Names, Event)
        )
    ;   next_event(Else, Inputs, Names, Event)
    ).
next_event(in(Channel, Closure), _, _, in(Channel, Closure)).
next_event(out(Channel, Closure), _, _, out(Channel, Closure)).

name_all([], _).
name_all([name(N)|New], Names) :-
    arg(1, Names, N),
    Next is N + 1,
    nb_setarg(1, Names, Next),
    name_all(New, Names).

site(tested(Inputs), _, _, _, tested(Inputs)).
site(out(Channel, Closure), Before, Inputs, Names, Site) :-
    functor(Closure, Functor, _),
    Key = out(Channel)-Functor,
    code(Closure, send(Channel, New, Message, Next)),
    own_name(New, Next, Own),
    name_all(New, Names),
    (   Site = sent(Key, Before, Message, Own)
    ;   later_site(Next, [Key|Before], Inputs, Names, Site)
    ).
site(in(Channel, Closure), Before, Inputs, Names, Site) :-
    functor(Closure, Functor, _),
    Key = in(Channel)-Functor,
    code(Closure, receive(Channel, Message, Next)),
    (   outcome(Next, Names, Threads, []),
        Site = received(Key, Message, Inputs-Threads)
    ;   later_site(Next, [Key|Before], [Message|Inputs], Names, Site)
    ).

later_site(Node, Before, Inputs, Names, Site) :-
    length(Before, Depth),
    spend(Depth),
    next_event(Node, Inputs, Names, Event),
    site(Event, Before, Inputs, Names, Site).

%!  own_name(+New, +Next, -Own) is det.
%
%   Own is `true` if an output holds a name that is made for it and never used again, and `false` otherwise. New lists
%   the names that are made for the output, and Next is the process after it.

own_name(New, Next, Own) :-
    term_variables(Next, Kept),
    (   member(Name, New),
        \+ among(Kept, Name)
    ->  Own = true
    ;   Own = false
    ).

% Lists the threads that a process becomes. There is a solution for each combination of branches of its tests.
outcome(nil, _) -->
    [].
outcome(goto(Closure), Names) -->
    { spend(4), code(Closure, Node) },
    outcome(Node, Names).
outcome(new(New, Node), Names) -->
    { name_all(New, Names) },
    outcome(Node, Names).
outcome(phase(_, Node), Names) -->
    outcome(Node, Names).
outcome(par(Nodes), Names) -->
    foldl(branch_outcome(Names), Nodes).
outcome(if(Conditions, Then, Else), Names) -->
    (   { satisfy(Conditions), spend(4) },
        outcome(Then, Names)
    ;   outcome(Else, Names)
    ).
outcome(in(Channel, Closure), _) -->
    [in(Channel, Closure)].
outcome(out(Channel, Closure), _) -->
    [out(Channel, Closure)].

branch_outcome(Names, Node) -->
    outcome(Node, Names).
