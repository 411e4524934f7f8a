/** <module> Comparing messages up to the equations that swap two variables

A message stays in the form in which it was made. One that is an instance of a swap has one other form at its top, and
no part of a swap has forms of its own. So two messages are equal if their arguments are, in one of two ways.

Without swaps, each predicate here is Prolog's own. With them, may_unify/2 and may_be_among/2 only filter.
*/
:- module(equality, [unify/2, equal/2, may_unify/2, may_be_among/2, other_form/2, commuted/2, has_commutations/0]).
:- use_module(library(lists)).
:- use_module('../identity').

%!  commutation(?Left, ?Right) is nondet.
%
%   Whoever loads a theory asserts these.

:- dynamic commutation/2.

has_commutations :-
    commutation(_, _),
    !.

%!  unify(?U, ?V) is nondet.
%
%   A complete set of unifiers.

unify(U, V) :-
    (   has_commutations
    ->  unify(U, V, [], _)
    ;   unify_with_occurs_check(U, V)
    ).

% Done holds the pairs that have been made equal, since messages share subterms.
unify(U, V, Done0, Done) :-
    (   ( \+ compound(U) ; \+ compound(V) )
    ->  unify_with_occurs_check(U, V),
        Done = Done0
    ;   ( U == V ; done(Done0, U, V) )
    ->  Done = Done0
    ;   compound_name_arguments(U, Functor, Arguments),
        compound_name_arguments(V, Functor, Others),
        (   \+ commutation_head(U)
        ->  unify_all(Arguments, Others, Done0, Done1)
        ;   term_variables(U-V, Variables),
            in_some_form(U, Arguments, Others, Done0, Done1),
            (   distinct_variables(Variables)
            ->  !                       % no other unifier is more general
            ;   true
            )
        ),
        Done = [U-V|Done1]
    ).

in_some_form(_, Arguments, Others, Done0, Done) :-
    unify_all(Arguments, Others, Done0, Done).
in_some_form(U, _, Others, Done0, Done) :-
    other_form(U, Form),
    compound_name_arguments(Form, _, Arguments),
    unify_all(Arguments, Others, Done0, Done).

unify_all([], [], Done, Done).
unify_all([U|Us], [V|Vs], Done0, Done) :-
    unify(U, V, Done0, Done1),
    unify_all(Us, Vs, Done1, Done).

done([One-Other|Done], U, V) :-
    (   same_term(One, U),
        same_term(Other, V)
    ->  true
    ;   done(Done, U, V)
    ).

commutation_head(Message) :-
    functor(Message, Functor, Arity),
    functor(Left, Functor, Arity),
    \+ \+ commutation(Left, _).

%!  other_form(+Message, -Form) is nondet.
%
%   Form is Message with a swap applied at its top. Binds the variables of Message as far as that takes.

other_form(Message, Form) :-
    commutation(Message, Form).                % a swap's side is linear, so this needs no occurs check

%!  commuted(+Message, -Form) is semidet.
%
%   As other_form/2, but binds nothing.

commuted(Message, Form) :-
    term_variables(Message, Variables),
    other_form(Message, Form),
    distinct_variables(Variables),
    !.

%!  equal(@U, @V) is semidet.
%
%   In every instance.

equal(U, V) :-
    (   U == V
    ->  true
    ;   has_commutations,
        compound(U),
        compound(V),
        functor(U, Functor, Arity),
        functor(V, Functor, Arity),
        \+ \+ ( numbervars(U-V, 0, _), unify(U, V, [], _) )
    ).

%!  may_unify(@U, @V) is semidet.

may_unify(U, V) :-
    (   U \= V
    ->  has_commutations,
        functor(U, Functor, Arity),
        functor(V, Functor, Arity),
        Functor \== name
    ;   true
    ).

%!  may_be_among(@Message, +Messages) is semidet.

may_be_among(Message, Messages) :-
    (   \+ \+ memberchk(Message, Messages)
    ->  true
    ;   has_commutations,
        member(Other, Messages),
        may_unify(Message, Other)
    ->  true
    ).
