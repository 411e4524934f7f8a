/** <module> The clauses and goals of a source file

places/1 writes a line for each: its predicate, `clause` or `goal`, where the text that names it starts and ends, where
the text to replace ends, and the replacement. Offsets count characters.
*/
:- module(places, [places/1]).
:- use_module(library(lists)).
:- use_module(library(record)).

places(File) :-
    setup_call_cleanup(open(File, read, Stream, [encoding(utf8)]), clauses(Stream), close(Stream)).

clauses(Stream) :-
    read_term(Stream, Term, [subterm_positions(Position), module(places)]),
    (   Term == end_of_file
    ->  true
    ;   forall(place(Term, Position, Fields), format("~q\t~w\t~d\t~d\t~d\t~w~n", Fields)),
        clauses(Stream)
    ).

place(Clause, Position, Fields) :-
    Clause \= (:- _),
    clause_parts(Clause, Position, Head, HeadPosition, Bodies),
    indicator(Clause, Head, Predicate),
    (   span(HeadPosition, From, To),
        span(Position, _, End),
        Fields = [Predicate, clause, From, To, End, ':- true']
    ;   member(body(Syntax, Body, BodyPosition), Bodies),
        goal(Syntax, Body, BodyPosition, Inner, From, To),
        nothing(Inner, Replacement),
        Fields = [Predicate, goal, From, To, To, Replacement]
    ).

clause_parts(Clause, Position, Head, HeadPosition, Bodies) :-
    (   Clause =.. [Neck, Left, Body],
        memberchk(Neck-Syntax, [(:-)-plain, (=>)-plain, (-->)-grammar])
    ->  Position = term_position(_, _, _, _, [LeftPosition, BodyPosition]),
        (   Neck == (=>),
            Left = (Head, Guard)
        ->  LeftPosition = term_position(_, _, _, _, [HeadPosition, GuardPosition]),
            Bodies = [body(plain, Guard, GuardPosition), body(Syntax, Body, BodyPosition)]
        ;   Head = Left,
            HeadPosition = LeftPosition,
            Bodies = [body(Syntax, Body, BodyPosition)]
        )
    ;   Head = Clause,
        HeadPosition = Position,
        Bodies = []
    ).

indicator(Clause, Head, Predicate) :-
    strip_module(Head, _, Plain),
    functor(Plain, Name, Arity),
    (   Clause = (_ --> _)
    ->  Predicate = Name//Arity
    ;   Predicate = Name/Arity
    ).

% Each goal of a body that holds no other goal and does something, with the syntax that it is written in.
goal(Syntax, Goal, Position, Inner, From, To) :-
    (   Position = parentheses_term_position(_, _, Inside)
    ->  goal(Syntax, Goal, Inside, Inner, From, To)
    ;   Position = brace_term_position(_, _, Inside)
    ->  Goal = {Plain},
        goal(plain, Plain, Inside, Inner, From, To)
    ;   compound(Goal),
        control(Goal, Places)
    ->  Position = term_position(_, _, _, _, Positions),
        member(Place, Places),
        arg(Place, Goal, Part),
        nth1(Place, Positions, Inside),
        goal(Syntax, Part, Inside, Inner, From, To)
    ;   \+ ( nothing(Syntax, Idle), Goal == Idle ),
        Inner = Syntax,
        span(Position, From, To)
    ).

control((_, _), [1, 2]).
control((_ ; _), [1, 2]).
control((_ -> _), [1, 2]).
control((_ *-> _), [1, 2]).
control(\+ _, [1]).
control($(_), [1]).
control(once(_), [1]).
control(exhaustive(_), [1]).
control(forall(_, _), [1, 2]).
control(findall(_, _, _), [2]).
control(findall(_, _, _, _), [2]).

nothing(plain, true).
nothing(grammar, []).

span(Position, From, To) :-
    arg(1, Position, From),
    arg(2, Position, To).
