/** <module> Time limits that are safe to run any code under

A plain time limit has two hazards. The first is that an exception in the middle of loading a library leaves that
library half defined for good. So within/2 puts its alarm off until nothing is being loaded. The second is that a
catch/3 in the goal may swallow the exception. So code that draws a conclusion from a goal's outcome first calls
on_time/0, which throws the exception again.
*/
:- module(time_limits, [within/2, on_time/0]).
:- use_module(library(time)).

:- meta_predicate within(+, 0).

%!  within(+Seconds, :Goal) is semidet.
%
%   Calls once(Goal) for at most Seconds, which may be `inf`. Goal must not call within/2 itself.
%
%   @throws time_limit_exceeded

within(Seconds, Goal) :-
    nb_setval(twintrace_late, false),
    Delay is min(Seconds, 1.0e9),       % alarm/4 needs a finite number
    (   setup_call_cleanup(alarm(Delay, expire, Id, [install(false)]),
                           ( nb_setval(twintrace_alarm, Id), install_alarm(Id), once(Goal) ),
                           remove_alarm(Id))
    ->  on_time
    ;   on_time,
        fail
    ).

expire :-
    (   loading
    ->  nb_getval(twintrace_alarm, Id),
        uninstall_alarm(Id),
        install_alarm(Id, 0.002)
    ;   nb_setval(twintrace_late, true),
        throw(time_limit_exceeded)
    ).

loading :-
    prolog_load_context(source, _).
loading :-
    prolog_current_frame(Frame),
    prolog_frame_attribute(Frame, parent_goal, system:'$undefined_procedure'(_, _, _, _)).

%!  on_time is det.
%
%   @throws time_limit_exceeded if the time ran out, and some goal caught the exception and went on.

on_time :-
    (   nb_getval(twintrace_late, true)
    ->  throw(time_limit_exceeded)
    ;   true
    ).
