/** <module> Setting aside the clauses that need a message which the attacker cannot get yet

Most resolvents need a secret, such as a private key, or a message that can only be built from one. Such a clause is
shelved, and its source is added again when a solved clause may give that message or a part on the way to the secret.
For most of them that never happens, and so they stay out of the certificate.
*/
:- module(shelving, [shelve_at_once/2, shelve/2, unshelved/2, builds/1]).

:- use_module(library(lists), [member/2]).
:- use_module('../attacker/equality').
:- use_module(kept).
:- use_module(negatives, [violated/1]).
:- use_module(signature).

:- set_prolog_flag(optimise, true).

%!  shelve_at_once(+Clause, +Source) is semidet.
%
%   A quick test, which shelves Clause if a hypothesis is a secret that the outline of no solved clause fits.

shelve_at_once(horn(Hypotheses, _, _, _), Source) :-
    needed(Hypotheses, Side, Message, Needed),
    secret(Message),
    \+ giver(Side, Message, Needed, _),
    !,
    put_on_shelf([Message], Side, Needed, Source).

%!  shelve(+Clause, +Source) is semidet.
%
%   Shelves Clause if one side of a hypothesis is out of the attacker's reach. No stored clause may be in use.

shelve(horn(Hypotheses, _, _, _), Source) :-
    needed(Hypotheses, Side, Message, Needed),
    out_of_reach(Message, Side, Needed, Missing, []),
    !,
    put_on_shelf(Missing, Side, Needed, Source).

needed(Hypotheses, Side, Message, Needed) :-
    member(fact(Left, Right, Needed), Hypotheses),
    (   Side = left,
        Message = Left
    ;   Left \== Right,
        Side = right,
        Message = Right
    ),
    nonvar(Message).

put_on_shelf(Messages, Side, Needed, Source) :-
    forall(( member(Message, Messages), outline(Message, Outline) ), assertz(shelved(Outline, Side, Needed, Source))).

% The outline of the solved clause under Key fits Message on that Side, by the phase Needed.
giver(Side, Message, Needed, Key) :-
    (   Side == left
    ->  solved(Message, _, Phase, Key)
    ;   solved(_, Message, Phase, Key)
    ),
    Phase =< Needed.

% No solved clause gives an instance of Message, except by building it from a part that is out of reach in turn. The
% list has Message and those parts.
out_of_reach(Message, Side, Needed) -->
    { nonvar(Message) },
    (   { tuple(Message) }
    ->  part_out_of_reach(Message, Side, Needed)
    ;   { \+ is_given(Message, Side, Needed) },
        [Message],
        (   { \+ ( giver(Side, Message, Needed, Key), builder(Key) ) }
        ->  []
        ;   part_out_of_reach(Message, Side, Needed),
            (   { commutation_head(Message), findall(Form, other_form(Message, Form), Forms) }
            ->  forms_out_of_reach(Forms, Side, Needed)
            ;   []
            )
        )
    ).

forms_out_of_reach([], _, _) --> [].
forms_out_of_reach([Form|Forms], Side, Needed) -->
    part_out_of_reach(Form, Side, Needed),
    forms_out_of_reach(Forms, Side, Needed).

part_out_of_reach(Message, Side, Needed) -->
    { compound(Message), arg(_, Message, Part) },
    out_of_reach(Part, Side, Needed),
    !.

is_given(Message, Side, Needed) :-
    giver(Side, Message, Needed, Key),
    \+ builder(Key),
    kept_clause(Key, horn(_, Negatives, _, fact(Left, Right, _))),
    (   Side == left
    ->  unify(Message, Left)
    ;   unify(Message, Right)
    ),
    \+ violated(Negatives).

%!  builds(+Clause) is semidet.
%
%   Clause applies a symbol to the messages of its hypotheses, as the attacker does with a constructor.

builds(horn(Hypotheses, _, _, fact(Left, Right, _))) :-
    Left =.. [_|Lefts],
    Right =.. [_|Rights],
    Lefts = [_|_],
    all_among(Lefts, Rights, Hypotheses).

all_among([], [], _).
all_among([Left|Lefts], [Right|Rights], Hypotheses) :-
    once(( member(fact(SameLeft, SameRight, _), Hypotheses), SameLeft-SameRight == Left-Right )),
    all_among(Lefts, Rights, Hypotheses).

%!  unshelved(+Fact, -Source) is nondet.
%
%   Takes off the shelf each Source that waits for a message that Fact may give.

unshelved(fact(Left, Right, Phase), Source) :-
    findall(Found,
            ( ( shelved(Left, left, Needed, Found) ; shelved(Right, right, Needed, Found) ), Phase =< Needed ),
            Sources0),
    sort(Sources0, Sources),
    member(Source, Sources),
    retractall(shelved(_, _, _, Source)).
