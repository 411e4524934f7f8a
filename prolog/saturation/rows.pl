/** <module> Writing clauses as JSON, with a table that has each distinct message once

A row of the table is [] for a variable, or a functor followed by the indexes of its arguments, which come before it.
Everywhere else a message is written as its index. A clause is [Number, Hypotheses, Negatives, Marks, Conclusion], with
[] for the conclusion `bad`. A fact is [Left, Right, Phase], a negative [Terms, Patterns], and a mark is its three
messages.
*/
:- module(rows, [clause_rows/3]).

:- set_prolog_flag(optimise, true).

%!  clause_rows(+Numbered, -Table, -Rows) is det.
%
%   Rows has a row for each Number-Clause in Numbered, and Table has their messages. numbervars/3 must have made the
%   clauses ground.

clause_rows(Numbered, Table, Rows) :-
    functor(Buckets, buckets, 16384),
    clause_rows(Numbered, Buckets, Rows, 0-Table, _-[]).

% The state that these rules pass on is Count-Rows: how many rows the table has, and its open end.
clause_rows([], _, []) --> [].
clause_rows([Number-horn(Hypotheses, Negatives, Marks, Conclusion)|Clauses], Buckets, [Row|Rows]) -->
    { Row = [Number, HypothesisRows, NegativeRows, MarkRows, ConclusionRow] },
    rows(Hypotheses, Buckets, HypothesisRows),
    rows(Negatives, Buckets, NegativeRows),
    rows(Marks, Buckets, MarkRows),
    row(Conclusion, Buckets, ConclusionRow),
    clause_rows(Clauses, Buckets, Rows).

rows([], _, []) --> [].
rows([Part|Parts], Buckets, [Row|Rows]) -->
    row(Part, Buckets, Row),
    rows(Parts, Buckets, Rows).

row(bad, _, []) --> [].
row(fact(Left, Right, Phase), Buckets, [LeftIndex, RightIndex, Phase]) -->
    indexes([Left, Right], Buckets, [LeftIndex, RightIndex]).
row(unlike(Terms, Patterns), Buckets, [TermIndexes, PatternIndexes]) -->
    indexes(Terms, Buckets, TermIndexes),
    indexes(Patterns, Buckets, PatternIndexes).
row(did(Key, Left, Right), Buckets, Indexes) -->
    indexes([Key, Left, Right], Buckets, Indexes).

% Buckets is a hash table. Each bucket is an open list of Message-Index, so memberchk/2 finds a message or adds it.
indexes([], _, [], State, State).
indexes([Message|Messages], Buckets, [Index|Indexes], State0, State) :-
    term_hash(Message, Hash),
    Position is Hash mod 16384 + 1,
    arg(Position, Buckets, Bucket),
    memberchk(Message-Index, Bucket),
    (   nonvar(Index)
    ->  State1 = State0
    ;   message_row(Message, Buckets, Row, State0, Index-[Row|Table]),
        Count is Index + 1,
        State1 = Count-Table
    ),
    indexes(Messages, Buckets, Indexes, State1, State).

message_row(Message, Buckets, Row) -->
    (   { Message = '$VAR'(_) }
    ->  { Row = [] }
    ;   { Message =.. [Functor|Arguments],
          atom_string(Functor, Name),
          Row = [Name|Indexes]
        },
        indexes(Arguments, Buckets, Indexes)
    ).
