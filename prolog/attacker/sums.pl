/** <module> Sums under exclusive or: normal forms, and the variables in them

A sum is written xor(U, V), and its unit is `zero`. It stands for a set of factors, none of which is a sum or the unit.
Binding a variable can make factors cancel or reorder them, so a message is not kept in normal form. Whatever looks
inside a sum normalises it first, and two normal forms may be compared only while no variable has been bound.

A variable that is a factor can absorb all the others: X + U = 0 has the one most general solution X = U. That does not
work if X also occurs inside U. expose/2 prepares that case.
*/
:- module(sums, [has_sums/0, is_sum/1, normal/2, factors/2, sum_of/2, flexible/1, occurs_in/2, expose/2, clash/2,
                 with_rigid/2]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(library(ordsets)).
:- use_module(equality).
:- use_module(gaps).
:- use_module('../identity').

%!  has_sums is semidet.
%
%   The loaded program has an exclusive or. load_program/1 asserts this.

:- dynamic has_sums/0.

%!  is_sum(@Message) is semidet.
%
%   The head of Message is xor.

is_sum(Message) :-
    nonvar(Message),
    Message = xor(_, _).

%!  normal(+Message, -Normal) is det.
%
%   Normal is Message with the factors of each sum in order, and no factor twice. Under a commutation equation it has
%   the lesser form of each subterm, so that equal factors are identical. A name stays the same term in memory, as
%   nodes/symmetry.pl needs.

normal(Message, Normal) :-
    (   ( \+ compound(Message) ; Message = name(_) )
    ->  Normal = Message
    ;   Message = xor(_, _)
    ->  factors(Message, Factors),
        sum_of(Factors, Normal)
    ;   compound_name_arguments(Message, Functor, Arguments),
        maplist(normal, Arguments, Normals),
        compound_name_arguments(Written, Functor, Normals),
        (   has_commutations,
            commuted(Written, Form),
            Form @< Written
        ->  Normal = Form
        ;   Normal = Written
        )
    ).

%!  factors(+Message, -Factors) is det.
%
%   Factors is the ordered set of the factors of Message, each in normal form.

factors(Message, Factors) :-
    (   Message == zero
    ->  Factors = []
    ;   is_sum(Message)
    ->  Message = xor(U, V),
        factors(U, Some),
        factors(V, Others),
        ord_symdiff(Some, Others, Factors)
    ;   normal(Message, Factor),
        Factors = [Factor]
    ).

%!  sum_of(+Terms, -Sum) is det.
%
%   Sum adds up Terms, which are messages or recipes.

sum_of([], zero).
sum_of([Term|Terms], Sum) :-
    (   Terms == []
    ->  Sum = Term
    ;   Sum = xor(Term, Rest),
        sum_of(Terms, Rest)
    ).

%!  with_rigid(+Variables, :Goal) is semidet.
%
%   Calls Goal once, with Variables acting as constants. Solving a sum then binds one of its other variables.

:- meta_predicate with_rigid(+, 0).

with_rigid(Variables, Goal) :-
    % An attribute moves a variable in the standard order, on which callers rely. So this works on a copy.
    copy_term(Variables-Goal, Rigid-Copy),
    maplist(make_rigid, Rigid),
    once(Copy),
    maplist(make_flexible, Rigid),
    Rigid-Copy = Variables-Goal.

make_rigid(Variable) :-
    put_attr(Variable, sums, rigid).

make_flexible(Variable) :-
    del_attr(Variable, sums).

attr_unify_hook(rigid, _) :-
    fail.

%!  flexible(@Term) is semidet.
%
%   Term is a variable that may be bound (see with_rigid/2).

flexible(Term) :-
    var(Term),
    \+ attvar(Term).

%!  occurs_in(@Term, @Variable) is semidet.

occurs_in(Term, Variable) :-
    term_variables(Term, Variables),
    among(Variables, Variable).

%!  expose(+Variables, +Factors) is semidet.
%
%   Each of Variables is a factor of a sum, and also occurs inside one of its other Factors. Call a variable exposed if
%   it has such an occurrence that no instance can cancel. If all are exposed, take the largest of the factors that hold
%   them, in any instance. It is too large to be a factor of any of their values, so it must cancel in another way.
%
%   If some are not exposed, this makes a change of variable that exposes one more, and succeeds. For example, it binds
%   X to Y + a in X + h(X + a), which gives Y + a + h(Y). If no such change is left, it records a gap and fails.

expose(Variables, Factors) :-
    exclude(var, Factors, Compound),
    \+ maplist(exposed_in(Compound), Variables),
    (   stable_subterm(Compound, Sum),
        is_sum(Sum),
        factors(Sum, Inner),
        select(Variable, Inner, Others),
        flexible(Variable),
        \+ occurs_in(Others, Variable),
        \+ exposed_in(Compound, Variable)
    ->  sum_of([_|Others], Variable)
    ;   record_gap(circular(xor)),
        fail
    ).

exposed_in(Terms, Variable) :-
    stable_subterm(Terms, Subterm),
    Subterm == Variable,
    !.

% Subterm is, in turn, each subterm of the normal forms Terms that stays a subterm in every instance. A factor of a sum
% does so if it can cancel with no other.
stable_subterm(Terms, Subterm) :-
    member(Term, Terms),
    (   Subterm = Term
    ;   is_sum(Term)
    ->  factors(Term, Factors),
        select(Factor, Factors, Others),
        maplist(clash(Factor), Others),
        stable_subterm([Factor], Subterm)
    ;   compound(Term),
        compound_name_arguments(Term, _, Arguments),
        stable_subterm(Arguments, Subterm)
    ).

%!  clash(@U, @V) is semidet.
%
%   U and V have different symbols at a position that no equation can change, so no instance makes them equal.

clash(U, V) :-
    nonvar(U),
    nonvar(V),
    U \= xor(_, _),
    V \= xor(_, _),
    functor(U, Functor, Arity),
    (   \+ functor(V, Functor, Arity)
    ->  true
    ;   \+ commutation_head(U),
        between(1, Arity, Position),
        arg(Position, U, One),
        arg(Position, V, Other),
        clash(One, Other)
    ->  true
    ).
