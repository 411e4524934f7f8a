/** <module> Writing the kept clauses as a certificate for the checker */
:- module(certificate, [certificate_json/1]).

:- use_module(library(apply), [convlist/3, maplist/3]).
:- use_module(copies, [alias/2]).
:- use_module(kept, [covers/2, solved/6, waiting/7]).

%!  certificate_json(-Json) is det.
%
%   Json is the text of [Terms, Solved, Waiting, Aliases, Hints].
%
%   Terms lists each distinct message once, after its arguments. A row is the number of a variable, or a functor
%   followed by the indexes of its arguments. Everywhere else a message is written as its index in Terms.
%
%   Solved and Waiting list clauses. A clause is [Hypotheses, Negatives, Conclusion], with the selected hypothesis
%   first, and [] for the conclusion `bad`. A fact is [Left, Right, Phase], and a negative is [Terms, Patterns]. Aliases
%   is as in copies.pl, and Hints as for covers/2 in kept.pl.

certificate_json(Json) :-
    retractall(term_row(_, _, _)),
    flag(certificate_terms, _, 0),
    findall(Row,
            ( solved(Left, Right, Phase, Hypotheses, Negatives, _),
              row(Hypotheses, Negatives, fact(Left, Right, Phase), Row)
            ),
            Solved),
    findall(Row,
            ( waiting(Left, Right, Conclusion, Phase, Others, Negatives, _),
              row([fact(Left, Right, Phase)|Others], Negatives, Conclusion, Row)
            ),
            Waiting),
    findall([Name, Index], ( alias(Id, Alias), atom_string(Id, Name), term_index(Alias, Index) ), Aliases),
    findall(Row, ( covers(Number, Source), hint_row(Source, Number, Row) ), Hints),
    findall(Row, retract(term_row(_, _, Row)), Terms),
    format(string(Json), "~W", [[Terms, Solved, Waiting, Aliases, Hints], [quoted(true)]]).

hint_row(model(Index), Number, [0, Index, 0, Number]).
hint_row(resolvent(Waiting, Solved), Number, [1, Waiting, Solved, Number]).
hint_row(clash(Later, Earlier), Number, [2, Later, Earlier, Number]).

row(Hypotheses, Negatives, Conclusion, [HypothesisRows, NegativeRows, ConclusionRow]) :-
    numbervars(Hypotheses-Conclusion-Negatives, 0, _),
    maplist(fact_row, Hypotheses, HypothesisRows),
    convlist(negative_row, Negatives, NegativeRows),
    fact_row(Conclusion, ConclusionRow).

fact_row(bad, []).
fact_row(fact(Left, Right, Phase), [LeftIndex, RightIndex, Phase]) :-
    term_index(Left, LeftIndex),
    term_index(Right, RightIndex).

negative_row(unlike(Terms, Patterns), [TermIndexes, PatternIndexes]) :-
    maplist(term_index, Terms, TermIndexes),
    maplist(term_index, Patterns, PatternIndexes).

% term_index(Message, Index) gives the index of Message in the certificate's table of terms, and adds a row if Message
% is new. The rows are stored as term_row(Digest, Index, Row), under the SHA-1 digest of the message. A collision could
% not give a false proof: the checker would get other clauses than were kept, and would check those.
:- dynamic term_row/3.

term_index(Message, Index) :-
    variant_sha1(Message, Digest),
    (   term_row(Digest, Known, _)
    ->  Index = Known
    ;   message_row(Message, Row),
        flag(certificate_terms, Index, Index + 1),
        assertz(term_row(Digest, Index, Row))
    ).

% Row is how Message is written in the certificate's table of terms. A variable is written as its number, and any other
% term as its functor followed by the indexes of its arguments. An integer in a message is part of the alias of a name
% (see copies.pl). It is written as a constant, such as `k7` for 7, so that it does not read as a variable.
message_row(Message, Row) :-
    (   Message = '$VAR'(Number)
    ->  Row = Number
    ;   integer(Message)
    ->  string_concat(k, Message, Name),
        Row = [Name]
    ;   Message =.. [Functor|Arguments],
        atom_string(Functor, Name),
        maplist(term_index, Arguments, Indexes),
        Row = [Name|Indexes]
    ).
