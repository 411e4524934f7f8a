/** <module> Loading rule sets

A rule set that is only partly loaded could miss attacks, and so give a false proof. Every error in a user's file is
therefore reported as a fault of that file.
*/
:- module(rule_sets, [rule_set/2, rule_warnings/2]).
:- use_module(answers).
:- autoload(library(gensym), [gensym/2]).
:- autoload(library(prolog_codewalk), [prolog_walk_code/1]).

:- dynamic loaded/2, fault/2, warned/3.
:- multifile user:message_hook/3, user:term_expansion/2.
:- dynamic user:term_expansion/2.

%!  rule_set(+Source, -Module) is det.
%
%   Module is the module of the rule set, which is loaded on first use. Source is shipped(Path), or user(Digest, Codes)
%   for a user's file. Codes is the file's text, so that a worker on another machine can load it too.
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

% Loads the text Codes of a user's rule file into Module, and throws its first fault, if it has one. Module is a
% generated name, which replaces the one that the file declares. So an unchanged copy of a shipped rule set does not
% clash with the original.
load_user_rules(Module, Codes) :-
    retractall(fault(_, _)),
    forall(catching_predicate(Name), guard_catch(Module, Name)),
    forall(halting_goal(Head), guard_halt(Module, Head)),
    setup_call_cleanup(
        ( open_string(Codes, Stream),
          asserta((user:message_hook(Term, Kind, _) :- rule_sets:record_message(Kind, Module, Term)), Hook),
          % Ignore any `encoding` directive. The text is decoded already, and a stream on a string cannot change its
          % encoding.
          asserta((user:term_expansion((:- encoding(_)), []) :- prolog_load_context(stream, Stream)), Expansion)
        ),
        catch(load_files(Module:Module, [stream(Stream), module(Module), imports([]), silent(true)]), Error,
              record_message(error, Module, Error)),
        ( erase(Hook), erase(Expansion), close(Stream) )),
    prolog_walk_code([module(Module), undefined(trace), source(false), infer_meta_predicates(false),
                      trace_reference(_), on_trace(rule_sets:check_call)]),
    (   fault(Line, Text)
    ->  throw(twintrace(bad_rules(Line, Text)))
    ;   current_predicate(Module:move/2)
    ->  true
    ;   throw(twintrace(bad_rules(1, "the rule set does not define move/2")))
    ).

catching_predicate(catch).
catching_predicate(catch_with_backtrace).

% Redefines catch/3, or its variant Name, in the user's module so that it lets the engine's own exceptions through. A
% rule that caught the end of a time slice, and then failed, would drop a branch and give a false proof.
guard_catch(Module, Name) :-
    Head =.. [Name, Goal, Ball, Recovery],
    Modes =.. [Name, 0, ?, 0],
    redefine_system_predicate(Module:Head),
    meta_predicate(Module:Modes),
    assertz(Module:(Head :- system:catch(Goal, Ball, rule_sets:recover(Ball, Recovery)))).

halting_goal(halt).
halting_goal(halt(_)).
halting_goal(abort).

% Makes halt and abort raise an error in the user's module, because SWI-Prolog can hang if it halts under a time limit.
guard_halt(Module, Head) :-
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

% Records an error or a warning from loading. By default SWI-Prolog only prints an error and goes on, which would leave
% the rule set with a clause missing. A directive that fails counts as an error.
record_message(error, _, Term) :-
    fault_line(Term, Line),
    error_text(Term, Text),
    assertz(fault(Line, Text)).
record_message(warning, Module, Term) :-
    (   Term = goal_failed(_, _)
    ->  record_message(error, Module, Term)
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
