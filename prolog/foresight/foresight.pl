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

% claim(Channel, Functor, Side, Claim) is one result of the analysis. It holds of every execution of the action on
% Channel whose closure has this Functor. Side is 1 for the left and 2 for the right. Claim is `noise` (see noise/2),
% `last_word` (see last_word/2), or fed_by(Keys). The last means that the input is settled (see settled/3) once the
% actions that Keys identify are over.
:- dynamic claim/4.

%!  foresee is det.
%
%   Analyses the loaded program, unless it has been analysed already. Call this before noise/2, last_word/2 and
%   settled/3.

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
%   Succeeds if the input on Channel, for which the thread with Closures waits, is settled. This means that no output
%   which the other Threads may still make can change what the input can lead to.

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

% Succeeds if an output is noise. Its Message must hold a name that is used nowhere else, so that nobody can build it
% again, which is what `true` records. Message must not be a tuple, nor unify with any of Forms, the patterns that the
% processes test for. And no public rule whose arguments the attacker may deduce may look inside it.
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

% Takes one branch through the tests after an input, where Message is the pattern that the branch demands. Lists the
% keys (see unfolding.pl) of the actions that the attacker must wait for: once those are over, it can deduce every
% message that it could ever send down this branch. Fails if the analysis cannot name such actions.
needed_actions(Exposed, received(Message, Rest), Keys0, Keys) :-
    % Fail if the thread goes straight on to a second input, since only a block with one input can be settled.
    Rest \= _-[in(_, _)],
    (   needs_no_knowledge(Message, Rest)
    ->  Keys0 = Keys
    ;   \+ ( sources([Message], [], Exposed, Sources, []), memberchk(open, Sources) ),
        findall(Key,
                ( sources([Message], [], Exposed, Sources, []), member(sent(Before), Sources), member(Key, Before) ),
                Keys0, Keys)
    ).

% Succeeds if the attacker can take a branch of an input's tests at any time. The pattern Message must demand only
% tuples and public constants, and the thread must not keep the other parts in Rest. Fresh names will then do for those
% parts.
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

% Has a solution for each way in which the attacker might derive the messages, and lists where their parts come from. A
% part gives sent(Keys) if the attacker has it once the actions Keys are over. It gives `open` if the analysis cannot
% say when the attacker has it. That is so for a part that a rule must extract, since the key may leak at any time. It
% is also so for a part that the attacker chooses freely, which may hold any later output.
%
% Variables are put aside in Deferred, because deriving another message may still bind them.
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
