/** <module> Proof of equivalence by saturation

Translates the loaded program to Horn clauses that cover all its runs, and saturates them. If `bad` does not follow,
the two sides are trace equivalent, in every semantics. docs/saturation.md says why.
*/
:- module(saturation, [saturate/1, unreachable/2]).

:- use_module(library(apply), [exclude/3, maplist/3]).
:- use_module(library(lists), [append/3, member/2]).
:- use_module('../program', [program_digest/1]).
:- use_module(copies).
:- use_module(growth).
:- use_module(resolution).
:- use_module(translation).

%!  proof(?Digest, ?MaxDepth) is semidet.
%   The stored clauses are a finished proof, of the program with this Digest.

%!  reaching(?Functors, ?Hypotheses, ?Negatives) is nondet.
%   One way for the sides to reach the two actions in Functors. A proof has no need of it, so it is put aside.

:- dynamic proof/2, reaching/3.

%!  saturate(-Outcome) is det.
%   Outcome is proved(Clauses), inconclusive(Clauses) if `bad` follows, or unsupported(Why) if the program is not
%   determinate or its terms outgrow the limits. Clauses counts those kept. Need not terminate; may be interrupted.

saturate(Outcome) :-
    call_cleanup(attempt([], Outcome0), forget_unless_proved),
    Outcome = Outcome0.

%   A name that comes to hold itself would do so without end. The next attempt leaves that input out of all names.

attempt(Ignored, Outcome) :-
    forget,
    catch(( prove(Ignored), End = proved ), saturation(End), true),
    ended(End, Ignored, Outcome).

ended(proved, _, proved(Count)) :-
    clause_count(Count).
ended(bad, _, inconclusive(Count)) :-
    clause_count(Count).
ended(unsupported(Why), _, unsupported(Why)).
ended(nested(Position), Ignored, Outcome) :-
    attempt([Position|Ignored], Outcome).

prove(Ignored) :-
    findall(Clause, attacker_clause(Clause), Attacker),
    findall(Clause, ( protocol_clause(Ignored, Clause), must_be_small(Clause), \+ put_aside(Clause) ), Translated),
    choose_aliases(Translated),
    maplist(merged, Translated, Protocol),
    append(Attacker, Protocol, Clauses),
    depth_limit(Clauses, MaxDepth),
    saturate_with(Clauses, MaxDepth),
    program_digest(Digest),
    assertz(proof(Digest, MaxDepth)).

put_aside(horn(Hypotheses, Negatives, reached(Functors))) :-
    assertz(reaching(Functors, Hypotheses, Negatives)).

forget_unless_proved :-
    (   proof(_, _)
    ->  true
    ;   forget
    ).

forget :-
    retractall(proof(_, _)),
    retractall(reaching(_, _, _)),
    forget_aliases,
    forget_clauses.

%!  unreachable(+Functors, -Dead) is det.
%   Dead holds those of the action closures' Functors that no run of either side executes, as far as the proof that
%   saturate/1 has just found shows. It uses up that proof, and Dead is empty without one. May be interrupted.

unreachable(Functors, Dead) :-
    call_cleanup(dead(Functors, Dead0), forget),
    Dead = Dead0.

dead(Functors, Dead) :-
    (   program_digest(Digest),
        proof(Digest, MaxDepth),
        findall(Clause, ( member(Functor, Functors), reaching_clause(Functor, Clause) ), Clauses),
        catch(saturate_with(Clauses, MaxDepth), saturation(_), fail)
    ->  exclude(reached, Functors, Dead)
    ;   Dead = []
    ).

reaching_clause(Functor, Clause) :-
    reaching(Functors, Hypotheses, Negatives),
    memberchk(Functor, Functors),
    merged(horn(Hypotheses, Negatives, reached(Functor)), Clause).
