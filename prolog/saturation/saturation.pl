/** <module> Proof of equivalence by saturation

Translates the loaded program to Horn clauses that cover all its runs, and saturates them. If `bad` does not follow,
the two sides are trace equivalent, in every semantics. docs/saturation.md says why.
*/
:- module(saturation, [saturate/1, unreachable/2]).

:- use_module(library(apply), [exclude/3, foldl/4, maplist/3, partition/4]).
:- use_module(library(lists), [append/3, member/2]).
:- use_module('../program', []).
:- use_module(copies).
:- use_module(growth).
:- use_module(resolution).
:- use_module(translation).

%!  proof(?Generation, ?MaxDepth) is semidet.
%   The stored clauses are a finished proof, of the program that was loaded in Generation.

%!  reaching(?Functor, ?Clause) is nondet.
%   Clause concludes reached(Functor). A proof has no need of it, so it is put aside.

:- dynamic proof/2, reaching/2.

%!  saturate(-Outcome) is det.
%   Outcome is proved(Clauses), inconclusive(Clauses) if `bad` follows, or unsupported(Why) if the program is not
%   determinate or its terms outgrow the limits. Clauses counts the clauses kept. Need not terminate; may be interrupted.

saturate(Outcome) :-
    forget,
    call_cleanup(catch(prove(Outcome0), saturation(Stop), stopped(Stop, Outcome0)), forget_unless_proved),
    Outcome = Outcome0.

prove(proved(Count)) :-
    findall(Clause, attacker_clause(Clause), Attacker),
    findall(Clause, protocol_clause(Clause), Translated),
    append(Attacker, Translated, All),
    foldl(deepest, All, 0, Depth),
    partition(put_aside, Translated, _, Protocol0),
    choose_aliases(Protocol0),
    maplist(merged, Protocol0, Protocol),
    append(Attacker, Protocol, Clauses),
    MaxDepth is 3 * Depth + 12,
    saturate_with(Clauses, MaxDepth),
    clause_count(Count),
    program_generation(Generation),
    assertz(proof(Generation, MaxDepth)).

deepest(Clause, Depth0, Depth) :-
    clause_depth(Clause, Own),
    Depth is max(Depth0, Own).

put_aside(Clause) :-
    Clause = horn(_, _, reached(Functor)),
    assertz(reaching(Functor, Clause)).

stopped(bad, inconclusive(Count)) :-
    clause_count(Count).
stopped(unsupported(Why), unsupported(Why)).

program_generation(Generation) :-
    predicate_property(program:query(_, _, _, _), last_modified_generation(Generation)).

forget_unless_proved :-
    (   proof(_, _)
    ->  true
    ;   forget
    ).

forget :-
    retractall(proof(_, _)),
    retractall(reaching(_, _)),
    forget_aliases,
    forget_clauses.

%!  unreachable(+Functors, -Dead) is det.
%   Dead holds those of the action closures' Functors that no run of either side executes, as far as the proof that
%   saturate/1 has just found shows. It uses up that proof, and Dead is empty without one. May be interrupted.

unreachable(Functors, Dead) :-
    call_cleanup(dead(Functors, Dead0), forget),
    Dead = Dead0.

dead(Functors, Dead) :-
    (   program_generation(Generation),
        proof(Generation, MaxDepth),
        findall(Clause, ( member(Functor, Functors), reaching(Functor, Given), merged(Given, Clause) ), Clauses),
        catch(saturate_with(Clauses, MaxDepth), saturation(_), fail)
    ->  exclude(reached, Functors, Dead)
    ;   Dead = []
    ).
