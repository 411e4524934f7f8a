/** <module> Equality and unification modulo commutation equations and exclusive or

A commutation equation exchanges two variables, as exp(exp(g,X),Y) = exp(exp(g,Y),X) does. Messages are not normalised
for these equations: each stays in the form in which it was made.

The reader of models ensures that a message which matches such an equation has just one other form at its top, and that
no equation applies inside the pattern of another. So two messages are equal if their arguments are equal, either as
they stand or after one commutation.

Sums are not normalised either (see sums.pl). Two are equal if all their factors cancel.

Without those equations and without sums, each predicate here is Prolog's own unification or comparison.
*/
:- module(equality,
          [ unify/2, match/2, equal/2, may_unify/2, may_be_among/2, other_form/2, commuted/2, has_commutations/0,
            commutation_head/1, has_forms/0
          ]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(sums).
:- use_module('../identity').

%!  commutation(?Left, ?Right) is nondet.
%
%   The commutation equations of the loaded program. load_program/1 asserts them.

:- dynamic commutation/2.

%!  has_commutations is semidet.
%
%   The loaded program has a commutation equation.

has_commutations :-
    commutation(_, _),
    !.

%!  has_forms is semidet.
%
%   Equal messages may be written differently, because the loaded program has a commutation equation or sums.

has_forms :-
    (   commutation(_, _)
    ->  true
    ;   has_sums
    ).

%!  unify(?U, ?V) is nondet.
%
%   Unifies U and V modulo the commutation equations and the laws of sums, with the occurs check. The solutions are a
%   complete set of unifiers, unless a gap is recorded.

unify(U, V) :-
    (   has_forms
    ->  unify(U, V, [], _)
    ;   unify_with_occurs_check(U, V)
    ).

% Does the work of unify/2 when messages have forms. Done0 and Done hold the pairs of subterms that have been unified
% already, so that a shared subterm is visited once.
unify(U, V, Done0, Done) :-
    (   has_sums,
        ( var(U) ; var(V) ; U = xor(_, _) ; V = xor(_, _) )
    ->  (   ( plainly_bound(U, V) ; plainly_bound(V, U) )
        ->  true
        ;   cancel(xor(U, V))
        ),
        Done = Done0
    ;   ( \+ compound(U) ; \+ compound(V) )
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
            % If this unifier binds no variable, it is the most general one, so the other form is not tried.
            (   distinct_variables(Variables)
            ->  !
            ;   true
            )
        ),
        Done = [U-V|Done1]
    ).

plainly_bound(Variable, Term) :-
    flexible(Variable),
    unify_with_occurs_check(Variable, Term).

% Makes Sum equal to zero. A variable that is a factor takes the value of all the others, if it occurs in none of them.
% Otherwise two factors must be equal, and there is a solution for each pair. Without such variables the first factor
% must be one of the two.
cancel(Sum) :-
    factors(Sum, Factors),
    partition(flexible, Factors, Variables, Fixed),
    (   Factors == []
    ->  true
    ;   select(Variable, Factors, Others),
        flexible(Variable),
        \+ occurs_in(Others, Variable)
    ->  sum_of(Others, Variable)
    ;   expose(Variables, Factors)
    ->  cancel(Sum)
    ;   (   Variables == []
        ->  Fixed = [One|Later]
        ;   append(_, [One|Later], Fixed)
        ),
        nonvar(One),
        member(Other, Later),
        nonvar(Other),
        unify(One, Other, [], _),
        cancel(Sum)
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

%!  match(?Pattern, +Ground) is semidet.
%
%   Binds the variables of Pattern so that it equals Ground modulo the commutation equations. To be fast, this commutes
%   only inside a part that does not match as it stands. So it may miss a solution, and is no proof that none exists.

match(Pattern, Ground) :-
    (   Pattern = Ground
    ->  true
    ;   commutation(_, _)
    ->  match_commuting(Pattern, Ground)
    ).

match_commuting(Pattern, Ground) :-
    compound(Pattern),
    compound(Ground),
    compound_name_arity(Pattern, Functor, Arity),
    compound_name_arity(Ground, Functor, Arity),
    (   match_arguments(Arity, Pattern, Ground)
    ->  true
    ;   commutation(Ground, Form),
        match_arguments(Arity, Pattern, Form)
    ).

match_arguments(Position, Pattern, Ground) :-
    (   succ(Previous, Position)
    ->  arg(Position, Pattern, Part),
        arg(Position, Ground, Value),
        (   Part = Value
        ->  true
        ;   match_commuting(Part, Value)
        ),
        match_arguments(Previous, Pattern, Ground)
    ;   true
    ).

%!  commutation_head(+Message) is semidet.
%
%   Some commutation equation has the head symbol of Message.

commutation_head(Message) :-
    functor(Message, Functor, Arity),
    functor(Left, Functor, Arity),
    \+ \+ commutation(Left, _).

%!  other_form(+Message, -Form) is nondet.
%
%   Form is Message with a commutation equation applied at its top. This binds the variables of Message if the equation
%   needs that. For example, exp(X,b) has the form exp(exp(g,b),Y) once X is bound to exp(g,Y).

other_form(Message, Form) :-
    (   has_sums
    ->  commutation(Left, Form),
        compound_name_arguments(Left, Functor, Patterns),
        compound(Message),
        compound_name_arguments(Message, Functor, Arguments),
        unify_all(Patterns, Arguments, [], _)
    ;   % Plain unification is safe here: no variable occurs twice in one side of an equation, so no cycle can arise.
        commutation(Message, Form)
    ).

%!  commuted(+Message, -Form) is semidet.
%
%   As other_form/2, but only if that binds no variable of Message.

commuted(Message, Form) :-
    term_variables(Message, Variables),
    commutation(Message, Form),
    distinct_variables(Variables),
    !.

%!  equal(@U, @V) is semidet.
%
%   U and V are equal modulo the equations, whatever their variables stand for.

equal(U, V) :-
    (   U == V
    ->  true
    ;   has_sums
    ->  factors(xor(U, V), [])
    ;   has_commutations,
        compound(U),
        compound(V),
        functor(U, Functor, Arity),
        functor(V, Functor, Arity),
        \+ \+ ( numbervars(U-V, 0, _), unify(U, V, [], _) )
    ).

%!  may_unify(@U, @V) is semidet.
%
%   A quick test of whether U and V might unify. If it fails, unify/2 would fail too. It binds no variable.

may_unify(U, V) :-
    (   U \= V
    ->  (   has_sums
        ->  \+ clash(U, V)
        ;   has_commutations,
            functor(U, Functor, Arity),
            functor(V, Functor, Arity),
            Functor \== name
        )
    ;   true
    ).

%!  may_be_among(@Message, +Messages) is semidet.
%
%   A quick test of whether Message might unify with one of Messages. If it fails, Message unifies with none of them. It
%   binds no variable.

may_be_among(Message, Messages) :-
    (   \+ \+ memberchk(Message, Messages)
    ->  true
    ;   has_forms,
        member(Other, Messages),
        may_unify(Message, Other)
    ->  true
    ).
