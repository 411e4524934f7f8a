/** <module> Every action that a determinate process may ever do

Takes both branches of every test, unifying on Then and forgetting Else, so each real execution of an action is an
instance of a site. In a determinate process a `new` runs at most once, and so its name is a constant here.

An action is known by its key, Action-Functor, from its label and its closure. A site is one of:

  | sent(Key, Before, Message, Own)   | An output, after the actions Before. Own: see own_name/3                  |
  | tested(Inputs)                    | A test that passes if the thread's inputs have these forms                |
  | received(Key, Message, Rest)      | An input and its tests. Rest holds the earlier inputs and what now waits  |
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
%   Fails if Goal spends too much. The bound counts steps, not time, so that all workers reach the same conclusions.

with_fuel(Goal) :-
    nb_setval(foresight_fuel, 400000),
    catch(Goal, out_of_fuel, fail).

spend(Amount) :-
    nb_getval(foresight_fuel, Fuel0),
    Fuel is Fuel0 - Amount,
    (   Fuel < 0
    ->  throw(out_of_fuel)
    ;   nb_setval(foresight_fuel, Fuel)
    ).

%!  subterm(:Enter, +Term, -Subterm) is nondet.
%
%   Subterm is not a variable, and call(Enter, Parent, Position, Child) holds on the way down to it.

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

anywhere(_, _, _).

%!  sites(+Node, -Sites) is det.

sites(Node, Sites) :-
    Names = names(0),
    findall(Site, ( waits(Node, [], Names, Event), site(Event, [], [], Names, Site) ), Sites).

% Event is each test that passes, and each action that waits, after silent steps.
waits(goto(Closure), Inputs, Names, Event) :-
    spend(4),
    code(Closure, Node),
    waits(Node, Inputs, Names, Event).
waits(new(New, Node), Inputs, Names, Event) :-
    name_all(New, Names),
    waits(Node, Inputs, Names, Event).
waits(phase(_, Node), Inputs, Names, Event) :-
    waits(Node, Inputs, Names, Event).
waits(par(Nodes), Inputs, Names, Event) :-
    member(Node, Nodes),
    waits(Node, Inputs, Names, Event).
waits(if(Conditions, Then, Else), Inputs, Names, Event) :-
    (   satisfy(Conditions),
        spend(4),
        (   Event = tested(Inputs)
        ;   waits(Then, Inputs, Names, Event)
        )
    ;   waits(Else, Inputs, Names, Event)
    ).
waits(in(Channel, Closure), _, _, in(Channel, Closure)).
waits(out(Channel, Closure), _, _, out(Channel, Closure)).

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
    waits(Node, Inputs, Names, Event),
    site(Event, Before, Inputs, Names, Site).

%!  own_name(+New, +Next, -Own) is det.
%
%   Own is `true` if the message holds a name that is made for it and never used again.

own_name(New, Next, Own) :-
    term_variables(Next, Kept),
    (   member(Name, New),
        \+ among(Kept, Name)
    ->  Own = true
    ;   Own = false
    ).

% All the threads that wait after one way through the tests.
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
