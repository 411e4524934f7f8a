/** <module> The entry point that Python calls

A request is the text of one Prolog term, and answer/2 has a clause for each kind. The answer is one line of JSON: a
list that starts with a tag.
*/
:- module(server, [serve/2]).

:- set_prolog_flag(optimise, true).
:- prolog_load_context(directory, Directory),
   asserta(user:file_search_path(twintrace, Directory)).

% The libraries that compile.pl compiles in advance. Each is listed after those that it loads.
library(error).
library(lists).
library(apply).
library(pairs).
library(assoc).
library(ordsets).
library(record).
library(terms).
library(shlib).
library(time).

:- forall(( library(Name),
            absolute_file_name(twintrace(libraries/Name), File, [extensions([qlf]), access(read), file_errors(fail)])
          ),
          load_files(File, [imports([])])).

:- use_module(answers).
:- use_module(attacker/gaps).
:- use_module(attacker/theory).
:- use_module(program).
:- use_module(time_limits).
:- autoload(exploration, [count_traces/4, traced/3]).
:- autoload(rule_sets, [rule_set/2, rule_warnings/2]).
:- autoload('saturation/saturation', [start_saturation/2, saturation_turn/3, saturation_goals/2,
                                     saturation_derivations/3]).
:- autoload(search, [search/6, widths/4]).
:- autoload(reached, [reached/1]).

%!  serve(+Text, -Json) is det.
%
%   Json is the answer to the request Text. An exception or a failure becomes an answer too.

serve(Text, Json) :-
    (   catch(( term_string(Request, Text), answer(Request, Answer) ), Error, error_answer(Error, Answer))
    ->  true
    ;   Answer = [error, "the request failed"]
    ),
    json_text(Answer, Json).

error_answer(Error, Answer) :-
    (   Error = time_limit_exceeded
    ->  Answer = [timeout]
    ;   Error = error(resource_error(_), _)
    ->  Answer = [memory]
    ;   Error = twintrace(bad_rules(Line, Text))
    ->  Answer = [bad_rules, Line, Text]
    ;   Error = twintrace(not_determinate)
    ->  Answer = [not_determinate]
    ;   Error = twintrace(lost_branch)
    ->  Answer = [bug, "a step of the search failed where it must have a solution"]
    ;   Error = twintrace(not_a_state)
    ->  Answer = [error, "move/2 gave something that is not a state"]
    ;   error_text(Error, Text),
        Answer = [error, Text]
    ).

answer(load(Clauses, Request), Answer) :-
    load_program(Clauses),
    index_theory,
    answer(Request, Answer).
answer(configure(Megabytes), [ready, Version]) :-
    Bytes is Megabytes << 20,
    set_prolog_flag(stack_limit, Bytes),
    set_prolog_flag(occurs_check, false),
    set_prolog_flag(unknown, error),
    current_prolog_flag(version, Version).
answer(check(Rules), [ready, Warnings]) :-
    rule_set(Rules, Module),
    rule_warnings(Module, Warnings).
answer(search(Mode, Rules, Unit, Depth, Seconds), [searched, End, Nodes, Cut, Travel, Reached, Gaps]) :-
    rule_set(Rules, Module),
    (   Rules = shipped(_),
        current_predicate(Module:future/2)
    ->  Future = Module:future
    ;   Future = none
    ),
    search(Mode, rules(Module:move, Future), Unit, Depth, Seconds, outcome(Ending, Nodes, Cut, Travel)),
    ending(Ending, End),
    findall(Functor, reached(Functor), Reached),
    findall([Kind, Rule], ( gap(Gap), Gap =.. [Kind, Rule] ), Gaps).
answer(widths(Mode, Rules, Path, Seconds), [widths, Widths]) :-
    rule_set(Rules, Module),
    within(Seconds, widths(Mode, Module:move, Path, Widths)).
answer(saturate(Name, Problem, Seconds), Answer) :-
    start_saturation(Name, Problem),
    saturation_turn(Name, Seconds, Answer).
answer(resume(Name, Seconds), Answer) :-
    saturation_turn(Name, Seconds, Answer).
answer(goals(Name), Answer) :-
    saturation_goals(Name, Answer).
answer(derive(Name, Numbers), Answer) :-
    saturation_derivations(Name, Numbers, Answer).
answer(explore(Mode, Rules, Listing), [explored, Counts, Records, End]) :-
    rule_set(Rules, Module),
    count_traces(Mode, Module:move, Counts, Counted),
    (   Counted == finished,
        catch(findall(Record, ( Listing == true, trace_record(Mode, Module:move, Record) ), Records),
              error(resource_error(_), _),
              fail)
    ->  End = finished
    ;   Records = [],
        End = memory
    ).

trace_record(Mode, Move, [Status, Table, Blocks]) :-
    traced(Mode, Move, traced(Status, Trace, Blocks)),
    trace_table(Trace, Table).

ending(finished, [finished]).
ending(suspended(Path), [suspended, Path]).
ending(candidate(Path, Trace), [candidate, Path, Table]) :-
    trace_table(Trace, Table).
