/** <module> What can be told of a determinate process before any search

Each side is analysed alone, once per program. Where that is too costly, or the theory has more than subterm
destructors, nothing is claimed. Sides are numbered as the closures of a lockstep thread are. docs/internals/reductions.md has the arguments.
*/
:- module(foresight, [foresee/0, noise/2, last_word/2, settled/3]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(library(pairs)).
:- use_module(exposure).
:- use_module(unfolding).
:- use_module('../attacker/theory').
:- use_module('../identity').
:- use_module('../program').

% claim(Channel, Functor, Side, Claim) holds of every site of that action.
:- dynamic claim/4.

%!  foresee is det.

foresee :-
    once_per_program(analyse).

analyse :-
    retractall(claim(_, _, _, _)),
    query(_, _, Left, Right),
    (   \+ has_equations,
        subterm_theory,
        with_fuel(claims(Left, LeftClaims)),
        with_fuel(claims(Right, RightClaims))
    ->  maplist(record(1), LeftClaims),
        maplist(record(2), RightClaims)
    ;   true
    ).

record(Side, (Action-Functor)-Claim) :-
    arg(1, Action, Channel),
    assertz(claim(Channel, Functor, Side, Claim)).

%!  noise(+Channel, +Closures) is semidet.
%
%   On both sides, this output is as good as a fresh name that is never used again.

noise(Channel, Closures) :-
    both(Channel, Closures, noise, noise).

%!  last_word(+Channel, +Closures) is semidet.
%
%   On both sides, nothing follows this input.

last_word(Channel, Closures) :-
    both(Channel, Closures, last_word, last_word).

%!  settled(+Channel, +Closures, +Threads) is semidet.
%
%   Nothing that the other lockstep Threads may yet output can change what this input can lead to.

settled(Channel, Closures, Threads) :-
    both(Channel, Closures, fed_by(LeftKeys), fed_by(RightKeys)),
    \+ ( member(thread(Action, _, [Left, Right]), Threads),
         Action \== in(Channel),
         ( feeds(Action, Left, LeftKeys) ; feeds(Action, Right, RightKeys) )
       ).

feeds(Action, Closure, Keys) :-
    functor(Closure, Functor, _),
    memberchk(Action-Functor, Keys).

both(Channel, [Left, Right], LeftClaim, RightClaim) :-
    functor(Left, LeftFunctor, _),
    claim(Channel, LeftFunctor, 1, LeftClaim),
    functor(Right, RightFunctor, _),
    claim(Channel, RightFunctor, 2, RightClaim),
    !.

claims(Node, Claims) :-
    sites(Node, Sites),
    exposed_parts(Sites, Exposed),
    findall(Form, tested_form(Sites, Form), Forms),
    convlist(keyed, Sites, Keyed),
    keysort(Keyed, Sorted),
    group_pairs_by_key(Sorted, Groups),
    convlist(group_claim(Exposed, Forms), Groups, Claims).

keyed(sent(Key, _, Message, Own), Key-sent(Message, Own)).
keyed(received(Key, Message, Rest), Key-received(Message, Rest)).

group_claim(Exposed, Forms, Key-Sites, Key-Claim) :-
    (   Key = out(_)-_
    ->  maplist(is_noise(Exposed, Forms), Sites),
        Claim = noise
    ;   forall(member(Site, Sites), Site = received(_, _-[]))
    ->  Claim = last_word
    ;   foldl(feeders(Exposed), Sites, Unordered, []),
        sort(Unordered, Keys),
        Claim = fed_by(Keys)
    ).

tested_form(Sites, Form) :-
    member(tested(Inputs), Sites),
    member(Input, Inputs),
    subterm(anywhere, Input, Form),
    compound(Form),
    Form \= name(_),
    \+ composed(Form, tuple, _, _, _).

% Nobody can rebuild the message, which holds a name of its own, and no test or rule ever looks inside it.
is_noise(Exposed, Forms, sent(Message, true)) :-
    \+ composed(Message, tuple, _, _, _),
    \+ memberchk(Message, Forms),
    \+ ( rule(Left, _),
         Left =.. [Functor|Arguments],
         symbol(Functor, _, _, public),
         member(Argument, Arguments),
         subterm(anywhere, Argument, Form),
         unify_with_occurs_check(Form, Message),
         maplist(may_derive(Exposed), Arguments)
       ).

% The actions that must be over before every message that takes this way through the tests is deducible. Fails if
% there is no such time.
feeders(Exposed, received(Message, Rest), Keys0, Keys) :-
    Rest \= _-[in(_, _)],              % the block would go on to a second input
    (   only_a_shape(Message, Rest)
    ->  Keys0 = Keys
    ;   \+ ( supply([Message], [], Exposed, Sources, []), memberchk(open, Sources) ),
        findall(Key,
                ( supply([Message], [], Exposed, Sources, []), member(sent(Before), Sources), member(Key, Before) ),
                Keys0, Keys)
    ).

% The tests saw only tuples and public atoms, and what fills them is not kept. Fresh names would do as well.
only_a_shape(Message, Rest) :-
    term_variables(Rest, Kept),
    shape(Message, Kept, _).

shape(Term, Taken0, Taken) :-
    spend(1),
    (   var(Term)
    ->  \+ among(Taken0, Term),
        Taken = [Term|Taken0]
    ;   composed(Term, Kind, Parts, _, _),
        ( Kind == tuple ; Kind == atom ),
        foldl(shape, Parts, Taken0, Taken)
    ).

% Each way for the attacker to get Messages, as the sources that it draws on. A guarded part may be released at any
% time, and a part left to the attacker's choice may hold any later output: both are `open`. Variables wait in
% Deferred, since another part may determine them.
supply([], Deferred, Exposed) -->
    (   { select(Message, Deferred, Others), nonvar(Message) }
    ->  supply([Message], Others, Exposed)
    ;   { Deferred == [] }
    ->  []
    ;   [open]
    ).
supply([Message|Messages], Deferred, Exposed) -->
    { spend(1) },
    (   { var(Message) }
    ->  supply(Messages, [Message|Deferred], Exposed)
    ;   { composed(Message, atom, _, _, _) }
    ->  supply(Messages, Deferred, Exposed)
    ;   { composed(Message, _, Arguments, _, _),
          maplist(may_derive(Exposed), Arguments),
          append(Arguments, Messages, All)
        },
        supply(All, Deferred, Exposed)
    ;   { exposed_as(Exposed, Message, Source) },
        source(Source),
        supply(Messages, Deferred, Exposed)
    ).

source(sent(Keys)) -->
    [sent(Keys)].
source(guarded) -->
    [open].
