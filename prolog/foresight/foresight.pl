/** <module> Static analysis of determinate processes, for the tuned rules

Each side of the query is analysed alone, once for each program. The analysis claims nothing if it takes too many steps,
or if the theory has more than subterm-convergent destructors. docs/internals/reductions.md defines noise and settled
blocks, and says why the search may treat them as it does.

Closures is always [Left, Right], the code of one thread on both sides (see nodes/lockstep.pl).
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

% claim(Channel, Functor, Side, Claim) holds of every execution of the action on Channel whose closure has this Functor.
% Side is 1 for the left and 2 for the right. Claim is `noise`, `last_word`, or fed_by(Keys) for an input that is
% settled once the actions Keys are over.
:- dynamic claim/4.

%!  foresee is det.
%
%   Analyses the loaded program, unless that is done. Call it before the predicates below.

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
%   On both sides, the output on Channel that the thread with Closures is about to make is of no more use to the
%   attacker than a name that the attacker invents.

noise(Channel, Closures) :-
    claimed_on_both_sides(Channel, Closures, noise, noise).

%!  last_word(+Channel, +Closures) is semidet.
%
%   On both sides, the thread with Closures stops after its input on Channel, whatever it receives.

last_word(Channel, Closures) :-
    claimed_on_both_sides(Channel, Closures, last_word, last_word).

%!  settled(+Channel, +Closures, +Threads) is semidet.
%
%   The thread with Closures waits for an input on Channel. No output that the other Threads may still make can change
%   what that input can lead to.

settled(Channel, Closures, Threads) :-
    claimed_on_both_sides(Channel, Closures, fed_by(LeftKeys), fed_by(RightKeys)),
    \+ ( member(thread(Action, _, [Left, Right]), Threads),
         Action \== in(Channel),
         ( is_needed(Action, Left, LeftKeys) ; is_needed(Action, Right, RightKeys) )
       ).

is_needed(Action, Closure, Keys) :-
    functor(Closure, Functor, _),
    memberchk(Action-Functor, Keys).

claimed_on_both_sides(Channel, [Left, Right], LeftClaim, RightClaim) :-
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
    ;   foldl(needed_actions(Exposed), Sites, Unordered, []),
        sort(Unordered, Keys),
        Claim = fed_by(Keys)
    ).

% Form is a part, other than a tuple or a name, of the pattern that an input must have to pass some test.
tested_form(Sites, Form) :-
    member(tested(Inputs), Sites),
    member(Input, Inputs),
    subterm(anywhere, Input, Form),
    compound(Form),
    Form \= name(_),
    \+ composed(Form, tuple, _, _, _).

% The message holds a name that is used nowhere else, so nobody can build it again. No test of a process matches it, and
% no public rule whose arguments the attacker may deduce looks inside it.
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

% Lists the keys of the actions that must be over before the attacker can deduce every message that takes this branch
% through the input's tests. Fails if the analysis cannot name such actions.
needed_actions(Exposed, received(Message, Rest), Keys0, Keys) :-
    Rest \= _-[in(_, _)],              % the block would go on to a second input
    (   needs_no_knowledge(Message, Rest)
    ->  Keys0 = Keys
    ;   \+ ( sources([Message], [], Exposed, Sources, []), memberchk(open, Sources) ),
        findall(Key,
                ( sources([Message], [], Exposed, Sources, []), member(sent(Before), Sources), member(Key, Before) ),
                Keys0, Keys)
    ).

% The tests demand only tuples and public constants of Message, and the thread does not keep the other parts. So the
% attacker can take this branch at any time, with fresh names for those parts.
needs_no_knowledge(Message, Rest) :-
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

% Has a solution for each derivation of Messages that the attacker may have, and lists the sources that it draws on. The
% source `open` means that no time is known by which the part is available. That is so for a guarded part, which may be
% released at any time, and for a part that the attacker chooses freely, which may hold any later output. Variables wait
% in Deferred, because deriving another message may still bind them.
sources([], Deferred, Exposed) -->
    (   { select(Message, Deferred, Others), nonvar(Message) }
    ->  sources([Message], Others, Exposed)
    ;   { Deferred == [] }
    ->  []
    ;   [open]
    ).
sources([Message|Messages], Deferred, Exposed) -->
    { spend(1) },
    (   { var(Message) }
    ->  sources(Messages, [Message|Deferred], Exposed)
    ;   { composed(Message, atom, _, _, _) }
    ->  sources(Messages, Deferred, Exposed)
    ;   { composed(Message, _, Arguments, _, _),
          maplist(may_derive(Exposed), Arguments),
          append(Arguments, Messages, All)
        },
        sources(All, Deferred, Exposed)
    ;   { exposed_as(Exposed, Message, Source) },
        source(Source),
        sources(Messages, Deferred, Exposed)
    ).

source(sent(Keys)) -->
    [sent(Keys)].
source(guarded) -->
    [open].
