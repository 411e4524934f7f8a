/** <module> Finding the instances of a run that violate a secrecy, reachability or correspondence query

The history of a run lists moment(Step, Phase, Time, What), newest first. Step is the length of the trace, and Time is
the number of knowledge entries. What is event(Event), `heard` for the start or for an output that taught the attacker
something, or `phase`.

The solver first makes a premise true. The conclusion is then judged on the generic instance, which is the hardest one
for its events, equalities and deductions. Only a disequality can be true there and false in another instance, so the
solver then tries to make one of those false.

| Formula                         | Holds if                                                                          |
| happens(Event, At, Mark)        | Event has happened. Mark is `plain`, or a number that names an injective event    |
| knows(Message, Phase, At)       | The attacker can deduce Message in Phase or earlier                               |
| nested(Happens, Formula)        | Formula holds by the step of that event                                           |
| all(Formulas), any(Formulas)    | All of them hold, or one                                                          |
| equal(U, V), differ(U, V)       | The messages are equal, or are not                                                |
| numbers(Order, U, V, Zero, One) | U and V are numerals, and compare as Order says. Zero and One are those numerals  |
| times(Order, I, J)              | The steps I and J compare as Order says                                           |

At is `untimed`, or at(Step) for a fact with an `@`. An Order is the name of an arithmetic comparison.
*/
:- module(violations, [violation/3]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module('../attacker/deduction').
:- use_module('../attacker/equality').
:- use_module('../attacker/solver').
:- use_module('../attacker/store').
:- use_module('../attacker/theory').
:- use_module('../exhaustive').
:- use_module('../identity').
:- use_module('../program').
:- use_module('../reached').

%!  violation(+History, +System0, -System) is nondet.
%
%   System is a case of System0 whose generic instance may violate the claim. Each instance that violates it, and did
%   not before the newest moment of History, is covered by some solution. A solution is no violation only if the
%   conclusion has a knows/3 or a numbers/5 that its generic instance meets without that being certain.

violation(History, System0, System) :-
    History = [moment(Now, _, _, _)|_],
    findall(Number-Steps, premise_steps(History, Number, Steps), Occurrences),
    include(reaches(Now), Occurrences, New),
    New \== [],
    (   claim_trait(injective)
    ->  foldl(perhaps_demanded(History), Occurrences, Demands-System0, []-System1)
    ;   member(Occurrence, New),
        demanded(History, Occurrence, true, Demand, System0, System1),
        Demands = [Demand]
    ),
    unmet(Demands, History, System1, System).

reaches(Now, _-Steps) :-
    max_list(Steps, Last),
    Last >= Now.

% Steps has a step at which each fact of the premise Number may hold, to judge by its kind and its symbol.
premise_steps(History, Number, Steps) :-
    premise(Number, Facts, _),
    length(Facts, Count),
    maplist(fact_step(History, Count), Facts, Steps).

fact_step(History, _, happens(Pattern, At, _), Step) :-
    member(moment(Step, _, _, event(Event)), History),
    may_unify(Pattern, Event),
    named(At, Step).
fact_step(History, Count, knows(_, Last, At), Step) :-
    (   At = at(Step)
    ->  % The history leaves out the inputs, so each of the Count facts may also hold between two of its moments.
        member(moment(Moment, Phase, _, _), History),
        Phase =< Last,
        between(0, Count, Delay),
        Step is Moment + Delay rdiv (Count + 1)
    ;   claim_trait(timed_knowledge)
    ->  heard_by(History, Last, Step)
    ;   once(heard_by(History, Last, Step))
    ).

heard_by(History, Last, Step) :-
    member(moment(Step, Phase, _, heard), History),
    Phase =< Last.

named(untimed, _).
named(at(Step), Step).

perhaps_demanded(History, Occurrence, Demands0-System0, Demands-System) :-
    demanded(History, Occurrence, Outcome, Demand, System0, System),
    (   Outcome == true
    ->  Demands0 = [Demand|Demands]
    ;   Demands0 = Demands
    ).

% Decides whether the facts of a premise hold at the given steps. If they do, Demand is demand(Owner, Last, Conclusion):
% Conclusion must hold by the step Last, and Owner tells this occurrence of the premise from others.
demanded(History, Number-Steps, Outcome, demand(Owner, Last, Conclusion), at(Frame0, Store0), System) :-
    premise(Number, Facts, Conclusion),
    foldl(condition(History), Facts, Steps, Conditions, at(Frame0, Store0), System1),
    own_copy(System1, Conditions, Copy),
    exhaustive(decide(Copy, Decided, System1, System2)),
    Outcome = Decided,
    exhaustive(refresh(System2, System)),
    (   Outcome == true
    ->  % Under a commutation equation a premise may match in several ways, of which the solver gives one.
        System = at(Solved, _),
        satisfy_as_chosen(Conditions, Solved),
        record_reached(premise),
        max_list(Steps, Last),
        foldl(marked_step, Facts, Steps, Owner, [])
    ;   true
    ).

% The attacker knows a message at a step if it could send it there. So a knows/3 is a test on a new open choice.
condition(History, Fact, Step, equal(Pattern, Value), at(Frame0, Store0), at(Frame, Store)) :-
    (   Fact = happens(Pattern, At, _)
    ->  memberchk(moment(Step, _, _, event(Value)), History),
        catch_up(Store0, Frame0, Frame),
        Store = Store0
    ;   Fact = knows(Pattern, _, At),
        moment_by(History, Step, moment(_, _, Time, _)),
        earlier_choice(Time, Recipe, Store0, Store),
        catch_up(Store, Frame0, Frame),
        recipe_value(Frame, Recipe, Value)
    ),
    named(At, Step).

moment_by([Newest|History], Step, Moment) :-
    (   arg(1, Newest, Own),
        Own =< Step
    ->  Moment = Newest
    ;   moment_by(History, Step, Moment)
    ).

marked_step(Fact, Step) -->
    (   { Fact = happens(_, _, Mark), Mark \== plain }
    ->  [Step]
    ;   []
    ).

% Copy is Term with new variables in place of those of the query. The open choices stay.
own_copy(at(Frame, _), Term, Copy) :-
    frame_values(Frame, Values),
    copy_term(Values-Term, Values-Copy).

binds_no_choice(at(Frame, _)) :-
    frame_values(Frame, Values),
    distinct_variables(Values).

% System is a case of System0 in whose generic instance the Demands cannot all be met. If they can be met in System0,
% every such case falsifies a disequality on which that rests.
unmet(Demands, History, System0, System) :-
    (   foldl(met(History, System0), Demands, []-Differences, _-[])
    ->  member(differ(U, V), Differences),
        exhaustive(decide([equal(U, V)], Outcome, System0, System1)),
        Outcome == true,
        unmet(Demands, History, System1, System)
    ;   System = System0
    ).

% Meets one demand in the generic instance. Taken lists Witness-Owner for the injective witnesses that are in use, and
% Differences the disequalities that were needed.
met(History, System, demand(Owner, Last, Conclusion), Taken0-Differences0, Taken-Differences) :-
    own_copy(System, Conclusion, Formula),
    (   claim_trait(injective)
    ->  way(Formula, Last, History, System, Needs)
    ;   once(way(Formula, Last, History, System, Needs))
    ),
    foldl(take_witness(Owner), Needs, Taken0, Taken),
    include(subsumes_term(differ(_, _)), Needs, Own),
    append(Own, Differences, Differences0).

take_witness(Owner, Need, Taken0, Taken) :-
    (   Need = witness(_, _)
    ->  \+ ( member(Need-Other, Taken0), Other \== Owner ),
        Taken = [Need-Owner|Taken0]
    ;   Taken = Taken0
    ).

way(Formula, Last, History, System, Needs) :-
    matched(Formula, Last, History, Needs, []),
    binds_no_choice(System),
    name_the_rest(System, Needs),
    maplist(certain(System), Needs).

% Matches the events and equalities of a formula, and lists what else it needs.
matched(happens(Pattern, At, Mark), Last, History) -->
    occurrence(happens(Pattern, At, Mark), Last, History, _).
matched(nested(Witness, Formula), Last, History) -->
    occurrence(Witness, Last, History, Step),
    matched(Formula, Step, History).
matched(knows(Message, Until, At), Last, History) -->
    { (   At = at(Step),
          nonvar(Step)
      ->  moment_by(History, Step, moment(_, Phase, Time, _))
      ;   member(moment(Step, Phase, Time, _), History),
          named(At, Step)
      ),
      Step =< Last,
      Phase =< Until
    },
    [deduced(Message, Time)].
matched(all(Formulas), Last, History) -->
    foldl(matched_by(Last, History), Formulas).
matched(any(Formulas), Last, History) -->
    { member(Formula, Formulas) },
    matched(Formula, Last, History).
matched(equal(U, V), _, _) -->
    { unify(U, V) }.
matched(differ(U, V), _, _) -->
    [differ(U, V)].
matched(numbers(Order, U, V, Zero, One), _, _) -->
    [numbers(Order, U, V, Zero, One)].
matched(times(Order, I, J), _, _) -->
    [times(Order, I, J)].

matched_by(Last, History, Formula) -->
    matched(Formula, Last, History).

occurrence(happens(Pattern, At, Mark), Last, History, Step) -->
    { member(moment(Step, _, _, event(Event)), History),
      Step =< Last,
      named(At, Step),
      unify(Pattern, Event)
    },
    (   { Mark == plain }
    ->  []
    ;   [witness(Mark, Step)]
    ).

% Gives each variable of the conclusion that no event has bound a name of its own, which no choice can equal.
name_the_rest(at(Frame, _), Needs) :-
    frame_values(Frame, Values),
    term_variables(Values-Needs, Variables),
    append(Values, Rest, Variables),
    foldl(spare_name, Rest, 1, _).

spare_name(name(spare(N)), N, Next) :-
    Next is N + 1.

certain(_, witness(_, _)).
certain(_, differ(U, V)) :-
    \+ equal(U, V).
certain(at(Frame, Store), deduced(Message, Time)) :-
    frame_scope(Frame, Scope),
    scope_at(Time, Scope, Then),
    frame_open(Frame, Store, Open),
    buildable(Message, _, Then, Open).
certain(_, numbers(Order, U, V, Zero, One)) :-
    functor(One, Successor, 1),
    numeral_value(U, Zero, Successor, M),
    numeral_value(V, Zero, Successor, N),
    call(Order, M, N).
certain(_, times(Order, I, J)) :-
    number(I),
    number(J),
    call(Order, I, J).

numeral_value(Numeral, Zero, Successor, Value) :-
    (   Numeral == Zero
    ->  Value = 0
    ;   compound(Numeral),
        compound_name_arguments(Numeral, Successor, [Smaller]),
        numeral_value(Smaller, Zero, Successor, Less),
        Value is Less + 1
    ).
