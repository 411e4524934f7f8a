/** <module> The kept clauses, for the checker */
:- module(certificate, [certificate_json/1]).

:- use_module(library(apply), [convlist/3, maplist/3]).
:- use_module(copies, [alias/2]).
:- use_module(kept, [covers/2, solved/6, waiting/7]).

%!  certificate_json(-Json) is det.
%   Json is the text of [Terms, Solved, Waiting, Aliases, Hints]. Terms lists each distinct message once, arguments
%   first, as the number of a variable, or as a functor and the places of its arguments. Elsewhere a message is its
%   place. A clause is [Hypotheses, Negatives, Conclusion], with the selected hypothesis first and [] for `bad`. A fact
%   is [Left, Right, Phase], and a negative a list of two.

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
    findall([Name, Place], ( alias(Id, Alias), atom_string(Id, Name), place(Alias, Place) ), Aliases),
    findall(Row, ( covers(Number, Source), hint_row(Source, Number, Row) ), Hints),
    findall(Row, retract(term_row(_, _, Row)), Terms),
    format(string(Json), "~W", [[Terms, Solved, Waiting, Aliases, Hints], [quoted(true)]]).

hint_row(model(Place), Number, [0, Place, 0, Number]).
hint_row(resolvent(Waiting, Solved), Number, [1, Waiting, Solved, Number]).
hint_row(clash(Later, Earlier), Number, [2, Later, Earlier, Number]).

row(Hypotheses, Negatives, Conclusion, [HypothesisRows, NegativeRows, ConclusionRow]) :-
    numbervars(Hypotheses-Conclusion-Negatives, 0, _),
    maplist(fact_row, Hypotheses, HypothesisRows),
    convlist(negative_row, Negatives, NegativeRows),
    fact_row(Conclusion, ConclusionRow).

fact_row(bad, []).
fact_row(fact(Left, Right, Phase), [LeftPlace, RightPlace, Phase]) :-
    place(Left, LeftPlace),
    place(Right, RightPlace).

negative_row(unlike(Terms, Patterns), [TermPlaces, PatternPlaces]) :-
    maplist(place, Terms, TermPlaces),
    maplist(place, Patterns, PatternPlaces).

%   A message is known by its digest. Should two have the same, the checker gets other clauses than were kept.

:- dynamic term_row/3.

place(Message, Place) :-
    variant_sha1(Message, Digest),
    (   term_row(Digest, Known, _)
    ->  Place = Known
    ;   message_row(Message, Row),
        flag(certificate_terms, Place, Place + 1),
        assertz(term_row(Digest, Place, Row))
    ).

%   The aliases of names are numbers here, and constants such as `k7` for the checker.

message_row(Message, Row) :-
    (   Message = '$VAR'(Number)
    ->  Row = Number
    ;   integer(Message)
    ->  string_concat(k, Message, Name),
        Row = [Name]
    ;   Message =.. [Functor|Arguments],
        atom_string(Functor, Name),
        maplist(place, Arguments, Places),
        Row = [Name|Places]
    ).
