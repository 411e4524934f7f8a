/** <module> The engine, with the requests that only tests make

Load it after server.pl. It reads request(Limit, Program, Request), where Program may be `loaded`, and
writes a line of JSON: the inferences that it took, the CPU time so far, and the answer. Limit counts inferences, so
the machine's load changes no answer.
*/
:- module(host, [host/0]).
:- use_module(twintrace(answers)).
:- use_module(twintrace(attacker/gaps)).
:- use_module(twintrace(attacker/theory)).
:- use_module(twintrace(program)).
:- use_module(dump).

% Prolog would put off the signal of the CPU limit until the next inference, which a loop inside one never reaches.
host :-
    on_signal(xcpu, _, default),
    prompt(_, ''),
    repeat,
    read(Message),
    (   Message = request(Limit, Program, Request)
    ->  serve(Limit, Program, Request),
        fail
    ;   !
    ).

serve(Limit, Program, Request) :-
    statistics(inferences, Before),
    (   catch(call_with_inference_limit(answer(Program, Request, Answer), Limit, Result), Error, true)
    ->  true
    ;   Error = failed
    ),
    statistics(inferences, After),
    (   nonvar(Error)
    ->  error_text(Error, Text),
        Outcome = [error, Text]
    ;   Result == inference_limit_exceeded
    ->  Outcome = [endless]
    ;   Outcome = Answer
    ),
    json_text(Outcome, Json),
    Inferences is After - Before,
    statistics(process_cputime, Seconds),
    format("[~d,~f,~w]~n", [Inferences, Seconds, Json]),
    flush_output.

answer(Program, Request, Answer) :-
    (   Program == loaded
    ->  true
    ;   load_program(Program),
        index_theory
    ),
    answer(Request, Answer).

answer(nodes(Mode, Sample), [nodes, json(Json), Gaps]) :-
    forget_gaps,
    with_output_to(string(Json), dump(Mode, Sample)),
    findall(Kind, ( gap(Gap), functor(Gap, Kind, _) ), Gaps).
answer(search(Mode, Rules, Unit, Depth), End) :-
    server:answer(search(Mode, Rules, Unit, Depth, 3600), [searched, End|_]).
answer(units(File), [Outcome]) :-
    use_module(library(plunit)),
    plunit:set_test_options([load(always)]),
    load_files(user:File, []),
    (   with_output_to(string(_), plunit:run_tests)
    ->  Outcome = passed
    ;   Outcome = failed
    ).
