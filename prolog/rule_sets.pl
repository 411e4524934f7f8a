/** <module> Loading rule sets */
:- module(rule_sets, [rule_set/2, rule_warnings/2]).
:- use_module(answers).
:- autoload(library(gensym), [gensym/2]).
:- autoload(library(prolog_codewalk), [prolog_walk_code/1]).

:- dynamic loaded/2, fault/2, warned/3.
:- multifile user:message_hook/3, user:term_expansion/2.
:- dynamic user:term_expansion/2.

%!  rule_set(+Source, -Module) is det.
%
%   Source is shipped(Path), or user(Digest, Codes) with the text of a user's file, so that it can go to any worker.
%
%   @throws twintrace(bad_rules(Line, Text)) for the first fault in a user's file.

rule_set(shipped(Path), Module) :-
    (   loaded(Path, Module)
    ->  true
    ;   use_module(twintrace(Path), []),
        absolute_file_name(twintrace(Path), File, [extensions([pl])]),
        source_file_property(File, module(Module)),
        assertz(loaded(Path, Module))
    ).
rule_set(user(Digest, Codes), Module) :-
    (   loaded(Digest, Module)
    ->  true
    ;   gensym(twintrace_rules_, Module),
        load_user_rules(Module, Codes),
        assertz(loaded(Digest, Module))
    ).

%!  rule_warnings(+Module, -Warnings) is det.
%
%   Warnings has a [Line, Text] for each warning that loading this rule set gave.

rule_warnings(Module, Warnings) :-
    findall([Line, Text], warned(Module, Line, Text), Warnings).

% The module gets a new name, so a copy of a shipped file loads as it is.
load_user_rules(Module, Codes) :-
    retractall(fault(_, _)),
    forall(catcher(Name), guard_catcher(Module, Name)),
    forall(stopper(Head), guard_stopper(Module, Head)),
    setup_call_cleanup(
        ( open_string(Codes, Stream),
          asserta((user:message_hook(Term, Kind, _) :- rule_sets:note(Kind, Module, Term)), Hook),
          % The text is decoded already, and a stream on a string cannot change its encoding.
          asserta((user:term_expansion((:- encoding(_)), []) :- prolog_load_context(stream, Stream)), Expansion)
        ),
        catch(load_files(Module:Module, [stream(Stream), module(Module), imports([]), silent(true)]), Error,
              note(error, Module, Error)),
        ( erase(Hook), erase(Expansion), close(Stream) )),
    prolog_walk_code([module(Module), undefined(trace), source(false), infer_meta_predicates(false),
                      trace_reference(_), on_trace(rule_sets:check_call)]),
    (   fault(Line, Text)
    ->  throw(twintrace(bad_rules(Line, Text)))
    ;   current_predicate(Module:move/2)
    ->  true
    ;   throw(twintrace(bad_rules(1, "the rule set does not define move/2")))
    ).

catcher(catch).
catcher(catch_with_backtrace).

% A rule that took the engine's own exception for a failure would drop a branch, and so make a false proof.
guard_catcher(Module, Name) :-
    Head =.. [Name, Goal, Ball, Recovery],
    Modes =.. [Name, 0, ?, 0],
    redefine_system_predicate(Module:Head),
    meta_predicate(Module:Modes),
    assertz(Module:(Head :- system:catch(Goal, Ball, rule_sets:recover(Ball, Recovery)))).

stopper(halt).
stopper(halt(_)).
stopper(abort).

% Halting under a time limit can hang.
guard_stopper(Module, Head) :-
    functor(Head, Name, _),
    redefine_system_predicate(Module:Head),
    assertz(Module:(Head :- throw(error(permission_error(Name, 'the worker', twintrace), _)))).

recover(Ball, Recovery) :-
    (   engine_exception(Ball)
    ->  throw(Ball)
    ;   call(Recovery)
    ).

engine_exception(time_limit_exceeded).
engine_exception(twintrace(_)).
engine_exception(error(resource_error(_), _)).
engine_exception(error(determinism_error(_, _, _, _), _)).

% Only printed by default, which would leave a rule set with a clause missing, and so a false proof.
note(error, _, Term) :-
    fault_line(Term, Line),
    error_text(Term, Text),
    assertz(fault(Line, Text)).
note(warning, Module, Term) :-
    (   Term = goal_failed(_, _)
    ->  note(error, Module, Term)
    ;   fault_line(Term, Line),
        error_text(Term, Text),
        assertz(warned(Module, Line, Text))
    ).

fault_line(Term, Line) :-
    (   Term = error(_, Place),
        nonvar(Place),
        ( Place = stream(_, Line, _, _) ; Place = file(_, Line, _, _) )
    ->  true
    ;   source_location(_, Line)
    ->  true
    ;   Line = 1
    ).

check_call(Module:Goal, _, Where) :-
    (   predicate_property(Module:Goal, defined)
    ->  true
    ;   functor(Goal, Name, Arity),
        format(string(Text), "unknown predicate ~q/~w", [Name, Arity]),
        (   Where = clause(Clause),
            clause_property(Clause, line_count(Line))
        ->  true
        ;   Line = 1
        ),
        assertz(fault(Line, Text))
    ).
