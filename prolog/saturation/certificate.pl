/** <module> The kept clauses, for the checker */
:- module(certificate, [certificate_json/1]).

:- use_module(library(apply), [maplist/3]).
:- use_module(copies, [alias/2]).
:- use_module(resolution, [solved/4, waiting/6]).

%!  certificate_json(-Json) is det.
%   Json is the text of [Solved, Waiting, Aliases]. A clause is [Hypotheses, Negatives, Conclusion], with the selected
%   hypothesis first and [] for `bad`. A fact and a negative are lists of two. A message is the number of a variable,
%   or a list of a functor and its arguments.

certificate_json(Json) :-
    findall(Row, ( solved(Left, Right, Hypotheses, Negatives), row(Hypotheses, Negatives, Left-Right, Row) ), Solved),
    findall(Row,
            ( waiting(Left, Right, Conclusion, Others, Negatives, _),
              row([Left-Right|Others], Negatives, Conclusion, Row)
            ),
            Waiting),
    findall([Name, Row], ( alias(Id, Alias), atom_string(Id, Name), message_row(Alias, Row) ), Aliases),
    format(string(Json), "~W", [[Solved, Waiting, Aliases], [quoted(true)]]).

row(Hypotheses, Negatives, Conclusion, Row) :-
    maplist(fact_row, Hypotheses, HypothesisRows),
    maplist(negative_row, Negatives, NegativeRows),
    fact_row(Conclusion, ConclusionRow),
    Row = [HypothesisRows, NegativeRows, ConclusionRow],
    term_variables(Row, Variables),
    counted(Variables, 0).

counted([], _).
counted([Number|Numbers], Number) :-
    Next is Number + 1,
    counted(Numbers, Next).

fact_row(bad, []).
fact_row(Left-Right, Row) :-
    message_rows([Left, Right], Row).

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
