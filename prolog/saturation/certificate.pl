/** <module> The kept clauses, for the checker */
:- module(certificate, [certificate_json/1]).

:- use_module(library(apply), [convlist/3, maplist/3]).
:- use_module(copies, [alias/2]).
:- use_module(resolution, [solved/5, waiting/7]).

%!  certificate_json(-Json) is det.
%   Json is the text of [Solved, Waiting, Aliases]. A clause is [Hypotheses, Negatives, Conclusion], with the selected
%   hypothesis first and [] for `bad`. A fact is [Left, Right, Phase], and a negative a list of two. A message is
%   the number of a variable, or a list of a functor and its arguments.

certificate_json(Json) :-
    findall(Row,
            ( solved(Left, Right, Phase, Hypotheses, Negatives),
              row(Hypotheses, Negatives, fact(Left, Right, Phase), Row)
            ),
            Solved),
    findall(Row,
            ( waiting(Left, Right, Conclusion, Phase, Others, Negatives, _),
              row([fact(Left, Right, Phase)|Others], Negatives, Conclusion, Row)
            ),
            Waiting),
    findall([Name, Row], ( alias(Id, Alias), atom_string(Id, Name), message_row(Alias, Row) ), Aliases),
    format(string(Json), "~W", [[Solved, Waiting, Aliases], [quoted(true)]]).

row(Hypotheses, Negatives, Conclusion, Row) :-
    maplist(fact_row, Hypotheses, HypothesisRows),
    convlist(negative_row, Negatives, NegativeRows),
    fact_row(Conclusion, ConclusionRow),
    Row = [HypothesisRows, NegativeRows, ConclusionRow],
    term_variables(Row, Variables),
    counted(Variables, 0).

counted([], _).
counted([Number|Numbers], Number) :-
    Next is Number + 1,
    counted(Numbers, Next).

fact_row(bad, []).
fact_row(fact(Left, Right, Phase), [LeftRow, RightRow, Phase]) :-
    message_rows([Left, Right], [LeftRow, RightRow]).

negative_row(unlike(Terms, Patterns), [TermRows, PatternRows]) :-
    message_rows(Terms, TermRows),
    message_rows(Patterns, PatternRows).

message_rows([], []).
message_rows([Message|Messages], [Row|Rows]) :-
    message_row(Message, Row),
    message_rows(Messages, Rows).

%   The aliases of names are numbers here, and constants such as `k7` for the checker.

message_row(Message, Row) :-
    (   var(Message)
    ->  Row = Message
    ;   integer(Message)
    ->  string_concat(k, Message, Name),
        Row = [Name]
    ;   Message =.. [Functor|Arguments],
        atom_string(Functor, Name),
        Row = [Name|Rows],
        message_rows(Arguments, Rows)
    ).
