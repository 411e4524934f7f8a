/** <module> Proving equivalence by saturation of Horn clauses

If `bad` is not derivable from the clauses of a query, its two sides are trace equivalent. The saturated set of clauses
is then a certificate, which Python checks. docs/internals/saturation.md has the argument.

A saturation need not terminate. It runs in turns, and each turn goes on where the last one stopped.
*/
:- module(saturation, [start_saturation/2, saturation_turn/3, saturation_goals/2, saturation_derivations/3]).

:- use_module(library(apply), [maplist/2, maplist/3]).
:- use_module(library(lists), [member/2]).
:- use_module('../time_limits').
:- use_module(certificate).
:- use_module(growth).
:- use_module(kept).
:- use_module(resolution).
:- use_module(signature).
:- use_module(suspension).
:- autoload(derivation, [derivation_json/2]).

%!  start_saturation(+Name, +Problem) is det.
%
%   Sets up a saturation called Name. Problem is problem(Public, Watched, Depth, Definitions, Clauses, Reaching):
%
%     | Public      | The attacker's symbols, as for declare_public/1                                                  |
%     | Watched     | The functors of the names that must not come to hold themselves (see growth.pl)                  |
%     | Depth       | The depth of the deepest message                                                                 |
%     | Definitions | Equations Variable=Term, for the subterms that the clauses share                                 |
%     | Clauses     | The clauses to saturate. The variables of each are its own, even if several use one variable     |
%     | Reaching    | Clauses that conclude reached(Goal). They ask, after a proof, which actions of the model may run |
%
%   Reaching may also be until(Count, Clauses), if only that question matters. Its clauses are then saturated with the
%   others, and the saturation ends as soon as all Count goals are reached.
%
%   A hypothesis session(Fact) is about a session identifier. Any name will do for that, so only derivations keep it.

start_saturation(Name, problem(Public, Watched, Depth, Definitions, Clauses, Reaching)) :-
    begin(Name),
    maplist(defined, Definitions),
    declare_public(Public),
    declare_limits(Watched, Depth),
    forall(member(Clause, Clauses), ( store_model(Clause, Key), add_source(model(Key)) )),
    (   Reaching = until(Count, Sought)
    ->  assertz(sought(Count)),
        forall(member(Clause, Sought), ( store_model(Clause, Key), add_source(model(Key)) ))
    ;   forall(member(Clause, Reaching), ( store_model(Clause, Key), assertz(postponed(model(Key))) ))
    ).

defined(Term=Term).

store_model(horn(Written, Negatives0, Marks, Conclusion), Key) :-
    hypotheses_facts(Written, Hypotheses, Facts),
    maplist(with_local_pattern, Negatives0, Negatives),
    store(model(horn(Hypotheses, Negatives, Marks, Conclusion), Facts), Key).

hypotheses_facts([], [], []).
hypotheses_facts([Written|Rest], Hypotheses0, [Fact|Facts]) :-
    (   Written = session(Fact)
    ->  Hypotheses0 = Hypotheses
    ;   Fact = Written,
        Hypotheses0 = [Fact|Hypotheses]
    ),
    hypotheses_facts(Rest, Hypotheses, Facts).

with_local_pattern(unlike(Terms, Pattern0), unlike(Terms, Pattern)) :-
    copy_term(Pattern0, Pattern).

%!  saturation_turn(+Name, +Seconds, -Answer) is det.
%
%   Works on the saturation called Name for at most Seconds. Answer is one of:
%
%     | [proved, Certificate, Reached] | `bad` is not derivable. Reached lists the goals that are, or is `unknown`  |
%     | [parted, Derivation]           | This derives `bad`. Another turn looks for the next derivation             |
%     | [exhausted]                    | There is no further derivation of `bad`                                    |
%     | [reached]                      | All the goals of until/2 are reached                                       |
%     | [paused]                       | The time is up                                                             |
%     | [unsupported, Why]             | Terms grew past the limits                                                 |
%     | [nested, Position]             | A name occurs inside itself, through the input at Position (see growth.pl) |
%     | [lost]                         | This worker does not hold that saturation                                  |

saturation_turn(Name, Seconds, Answer) :-
    (   resume(Name)
    ->  catch(within(Seconds, saturate(Outcome0)), Ball, stopped(Ball, Outcome)),
        ( var(Outcome) -> Outcome = Outcome0 ; true ),
        turn_answer(Outcome, Seconds, Answer)
    ;   Answer = [lost]
    ).

stopped(Ball, Outcome) :-
    (   Ball == time_limit_exceeded
    ->  Outcome = paused
    ;   Ball = saturation(Outcome)
    ->  true
    ;   discard,
        throw(Ball)
    ).

% A short turn does not wait for a derivation that is slow to rebuild. The clause is then left unrecorded, so that a
% longer turn meets it again.
turn_answer(parted(Key), Seconds, Answer) :-
    !,
    derivation_seconds(Most),
    Allowed is min(Most, max(Seconds, Most / 5)),
    derivation(Key, Allowed, Derivation),
    (   Derivation == unknown,
        Allowed < Most
    ->  Answer = [paused]
    ;   assertz(parted(Key)),
        Answer = [parted, Derivation]
    ).
turn_answer(Outcome, _, Answer) :-
    outcome_answer(Outcome, Answer).

outcome_answer(paused, [paused]).
outcome_answer(exhausted, [exhausted]) :-
    discard.
outcome_answer(reached, [reached]) :-
    discard.
outcome_answer(nested(Position), [nested, Position]) :-
    discard.
outcome_answer(unsupported(Why), [unsupported, Why]) :-
    discard.
outcome_answer(saturated, [proved, json(Certificate), Reached]) :-
    certificate_json(Certificate),
    % Finding the actions that may run is optional, and gets only a short time so as not to delay the proof.
    (   catch(within(0.25, reachable(Goals)), Ball, ( stopped(Ball, _), fail ))
    ->  Reached = Goals
    ;   Reached = unknown
    ),
    (   solved(Goal, _, _, _),
        goal(Goal)
    ->  true    % Python may still ask for its derivation.
    ;   discard
    ).

% Goals lists each Goal for which reached(Goal) is derivable from the finished saturation and the postponed clauses.
reachable(Goals) :-
    forall(retract(postponed(Source)), follow(Source)),
    findall(Goal, reached(Goal), Goals).

%!  saturation_goals(+Name, -Answer) is det.
%!  saturation_derivations(+Name, +Numbers, -Answer) is det.
%
%   Answer is [goals, Clauses] for the solved clauses that conclude a goal so far, or [derived, Derivations] for the
%   clauses with these Numbers. It is [lost] if this worker does not hold the saturation.

saturation_goals(Name, Answer) :-
    (   resume(Name)
    ->  goals_json(Json),
        Answer = [goals, json(Json)]
    ;   Answer = [lost]
    ).

saturation_derivations(Name, Numbers, Answer) :-
    (   resume(Name)
    ->  derivation_seconds(Most),
        findall(One, ( member(Number, Numbers), atom_number(Key, Number), derivation(Key, Most, One) ), All),
        Answer = [derived, All]
    ;   Answer = [lost]
    ).

derivation_seconds(0.5).

% Derivation is `unknown` if it cannot be rebuilt within Seconds.
derivation(Key, Seconds, Derivation) :-
    % Load the module first, so that loading does not count against the time limit.
    predicate_property(derivation_json(_, _), defined),
    (   catch(within(Seconds, derivation_json(Key, Json)), time_limit_exceeded, fail)
    ->  Derivation = json(Json)
    ;   Derivation = unknown
    ).
