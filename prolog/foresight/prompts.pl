/** <module> Threads that only wait for a prompt, in the search by session

A thread waits for a prompt if it ignores its input, or if it only compares the input with a public constant, and
otherwise stops after at most a public constant in reply. The attacker loses nothing by giving that prompt at once.
docs/internals/reductions.md has the argument.
*/
:- module(prompts, [prompt_action/2]).
:- use_module(library(lists)).
:- use_module('../attacker/theory').
:- use_module('../identity').
:- use_module('../nodes/sessions').
:- use_module('../program').
:- use_module('../semantics/state').

%!  prompt_action(+State, -Action) is semidet.
%
%   Action gives its prompt to some thread of the lead. Every thread that may be its partner waits for the same prompt,
%   and refuses other messages in the same way.

prompt_action(State, Action) :-
    threads(State, Threads),
    state_node(State, Node),
    sessions_groups(Node, [_|Followers]),
    member(thread(in(Label), _, [Pool-Thread]), Threads),
    waits_for(Thread, Prompt),
    forall(in_pool(Followers, Pool, Partner), ( waits_for(Partner, Same), Same == Prompt )),
    !,
    action(Prompt, Label, Action).

in_pool(Followers, Pool, Thread) :-
    member(_-Runs, Followers),
    member(run(_, Threads, _), Runs),
    member(Own-Thread, Threads),
    Own == Pool.

action(anything, Label, in(Label)).
action(constant(Constant, _), Label, in(Label, Constant)).

% Prompt is `anything` if the thread ignores its input, and otherwise constant(Constant, Refusal).
waits_for(in(Channel, Closure), Prompt) :-
    once(code(Closure, receive(Channel, Message, Next))),
    term_variables(Next, Used),
    (   \+ among(Used, Message)
    ->  Prompt = anything
    ;   first_step(Next, if([equal(U, V)], _, Else)),
        (   U == Message
        ->  Constant = V
        ;   V == Message,
            Constant = U
        ),
        public_constant(Constant),
        first_step(Else, Step),
        refusal(Step, Refusal),
        Prompt = constant(Constant, Refusal)
    ).

% Step is the first part of the compiled process Node that does more than make names.
first_step(Node, Step) :-
    (   Node = goto(Closure)
    ->  once(code(Closure, Next)),
        first_step(Next, Step)
    ;   Node = new(_, Next)
    ->  first_step(Next, Step)
    ;   Step = Node
    ).

refusal(nil, silence).
refusal(out(Channel, Closure), reply(Channel, Message)) :-
    public_constant(Channel),
    once(code(Closure, send(Channel, _, Message, Next))),
    public_constant(Message),
    Next == nil.

public_constant(Message) :-
    atom(Message),
    composed(Message, atom, _, _, _).
