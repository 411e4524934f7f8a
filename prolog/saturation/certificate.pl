/** <module> Writing the kept clauses as a certificate for the checker */
:- module(certificate, [certificate_json/1, goals_json/1]).

:- use_module(library(apply), [maplist/2, maplist/3]).
:- use_module(library(lists), [append/3, same_length/2]).
:- use_module(kept).
:- use_module(resolution, [is_live/1]).
:- use_module(rows).
:- use_module(signature, [goal/1]).

%!  certificate_json(-Json) is det.
%
%   Json is the text of [Table, Solved, Waiting, Reasons]. The first three are as in rows.pl.
%
%   A row of Reasons is [Kind, One, Other, Reason], where the first three give a source. A reason is [] for `given`, and
%   otherwise the number of a clause, or -1 for a tuple, followed by the reasons for its premises.

certificate_json(Json) :-
    findall(Key, solved(_, _, _, Key), SolvedKeys),
    findall(Key, ( waiting(_, _, Conclusion, _, Key), \+ subsumes_term(reached(_), Conclusion) ), WaitingKeys),
    findall(Row, ( reason(Source, Reason), is_live(Source), reason_row(Source, Reason, Row) ), Reasons),
    append(SolvedKeys, WaitingKeys, Keys),
    % This binds the variables of the stored clauses, and findall/3 undoes that.
    findall(Text,
            ( maplist(numbered_clause, Keys, Numbered),
              clause_rows(Numbered, Table, Rows),
              same_length(SolvedKeys, Solved),
              append(Solved, Waiting, Rows),
              format(string(Text), "~q", [[Table, Solved, Waiting, Reasons]])
            ),
            [Json]).

%!  goals_json(-Json) is det.
%
%   Json is the text of [Table, Clauses], for the solved clauses that conclude a goal so far.

goals_json(Json) :-
    findall(Key, ( solved(Goal, _, _, Key), goal(Goal) ), Keys),
    findall(Text,
            ( maplist(numbered_clause, Keys, Numbered),
              clause_rows(Numbered, Table, Rows),
              format(string(Text), "~q", [[Table, Rows]])
            ),
            [Json]).

numbered_clause(Key, Number-Clause) :-
    atom_number(Key, Number),
    kept_clause(Key, Clause),
    Clause = horn(Hypotheses, Negatives, Marks, Conclusion),
    numbervars(Conclusion-Hypotheses-Marks, 0, _),
    maplist(numbered_pattern, Negatives).

% The variables of a pattern are local to it, so they may have the numbers of the clause's own.
numbered_pattern(unlike(_, Pattern)) :-
    numbervars(Pattern, 0, _).

reason_row(Source, Reason, [Kind, One, Other, Row]) :-
    source_keys(Source, Kind, OneKey, OtherKey),
    atom_number(OneKey, One),
    atom_number(OtherKey, Other),
    reason_row(Reason, Row).

source_keys(model(Key), 0, Key, '0').
source_keys(resolvent(Waiting, Solved), 1, Waiting, Solved).
source_keys(clash(Later, Earlier), 2, Later, Earlier).

reason_row(given, []).
reason_row(parts(Reasons), [-1|Rows]) :-
    maplist(reason_row, Reasons, Rows).
reason_row(by(Key, Reasons), [Number|Rows]) :-
    atom_number(Key, Number),
    maplist(reason_row, Reasons, Rows).
