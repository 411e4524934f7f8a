/** <module> Rebuilding the derivation of a clause from the clauses of the model

A stored clause remembers only its source. So each step that led to it is taken again, on copies that share their
variables with a list of the model's clauses that were used.
*/
:- module(derivation, [derivation_json/2]).

:- use_module(library(lists), [append/3, select/3]).
:- use_module(library(pairs), [pairs_keys/2]).
:- use_module('../attacker/equality').
:- use_module('../identity', [distinct_variables/1]).
:- use_module(kept).
:- use_module(resolution, [consequence/3, parents/2]).
:- use_module(simplification).
:- use_module(rows).

%!  derivation_json(+Key, -Json) is semidet.
%
%   Json is the text of [Table, Uses], as in rows.pl. Uses has an instance of a clause of the model for each time that
%   the derivation of the clause under Key uses one. It comes with its position in the model, and has no side
%   conditions.

derivation_json(Key, Json) :-
    phrase(uses(Key, _), Uses),
    !,
    numbervars(Uses, 0, _),
    clause_rows(Uses, Table, Rows),
    format(string(Json), "~q", [[Table, Rows]]).

% The uses in the derivation of Clause, which is a new copy of the clause under Key.
uses(Key, Clause) -->
    { stored(Key, Stored),
      copy_term(Stored, Entry)
    },
    entry_uses(Entry, Key, Clause),
    !.

entry_uses(model(Clause, Facts), Key, Clause) -->
    { atom_number(Key, Position),
      Clause = horn(_, _, _, Conclusion)
    },
    [Position-horn(Facts, [], [], Conclusion)].
entry_uses(derived(Clause, Source, Dropped), _, Clause) -->
    { parents(Source, Keys) },
    all_uses(Keys, Parents),
    { consequence(Source, Parents, Consequence),
      simplified(Consequence, Simplified),
      pairs_keys(Dropped, Facts),
      is_part_of(Clause, Facts, Simplified),
      Simplified = horn(Hypotheses, _, _, _)
    },
    dropped_uses(Dropped, Hypotheses).

all_uses([], []) --> [].
all_uses([Key|Keys], [Clause|Clauses]) -->
    uses(Key, Clause),
    all_uses(Keys, Clauses).

% Matches a kept clause, and the hypotheses that it Dropped, with the clause that it was made from.
is_part_of(horn(Kept, _, KeptMarks, Conclusion), Dropped, horn(Hypotheses, _, Marks, Same)) :-
    term_variables(Hypotheses-Marks-Same, Variables),
    unify(Conclusion, Same),
    distinct_variables(Variables),
    append(Dropped, Kept, Facts),
    all_among(Facts, Hypotheses, Variables),
    all_among(KeptMarks, Marks, Variables).

% Matches each part with a different one of the others. Two that shared one would lose the difference between them.
all_among([], _, _).
all_among([Part|Parts], Others, Variables) :-
    select(Other, Others, Rest),
    unify(Part, Other),
    distinct_variables(Variables),
    all_among(Parts, Rest, Variables).

% The uses by which the reasons (see redundancy.pl) derive their facts from Hypotheses.
dropped_uses([], _) --> [].
dropped_uses([Fact-Reason|Dropped], Hypotheses) -->
    reason_uses(Reason, Fact, Hypotheses),
    dropped_uses(Dropped, Hypotheses).

reason_uses(given, fact(Left, Right, _), Hypotheses) -->
    { term_variables(Hypotheses, Variables),
      all_among([fact(Left, Right, _)], Hypotheses, Variables)
    }.
reason_uses(parts(Reasons), fact(Left, Right, Phase), Hypotheses) -->
    { tuples_parts(Left, Right, Phase, Parts) },
    premises_uses(Parts, Reasons, Hypotheses).
reason_uses(by(Key, Reasons), fact(Left, Right, _), Hypotheses) -->
    uses(Key, horn(Premises, _, _, Conclusion)),
    { term_variables(Hypotheses, Variables),
      all_among([Conclusion], [fact(Left, Right, _)], Variables)
    },
    premises_uses(Premises, Reasons, Hypotheses).

premises_uses([], _, _) --> [].
premises_uses([Fact|Facts], Reasons0, Hypotheses) -->
    { Reasons0 = [Reason|Reasons] -> true ; Reason = given, Reasons = [] },
    reason_uses(Reason, Fact, Hypotheses),
    premises_uses(Facts, Reasons, Hypotheses).
