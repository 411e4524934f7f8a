/** <module> The compiled query

Python compiles a query to a list of clauses, which load_program/1 asserts here.

Messages are Prolog terms over numbered functors: `s07` for a declared symbol, in the order of declaration, `t3` for a
tuple of three, and `name(N)` for a name that a `new` made. A Prolog variable in a message is the attacker's choice.

A closure is a term such as `p12(Key, Nonce)`: a clause of code/2 with the values of its free variables. Equal closures
behave alike. A node is one of:

  | nil                                  | The null process                                                     |
  | goto(Closure)                        | The node that code/2 gives for Closure                               |
  | par(Nodes), choice(Nodes)            | `P | Q` and `P + Q`                                                  |
  | new(Names, Node)                     | Binds each variable of Names to a fresh name                         |
  | if(Conditions, Then, Else)           | Then if all of equal(U, V) and reduces(Application, Result) hold     |
  | normalize(Application, Result, Node) | Applies an `equation` symbol, which stays where no rule applies      |
  | first(Application, Result, Then, Else) | Applies a destructor whose rules are in order                      |
  | in(Channel, Closure)                 | Waits. The code of Closure is receive(Channel, Message, Node)        |
  | out(Channel, Closure)                | Waits. The code of Closure is send(Channel, Names, Message, Node)    |
  | phase(N, Node)                       | `phase N; P`                                                         |
  | row(Table, Message)                  | A row, which stays for ever                                          |
  | insert(Table, Closure)               | Waits. The code of Closure is a node that has the row                |
  | get(Table, Closure)                  | Waits. The code of Closure is lookup(Row, Test, Else)                |
  | miss                                 | Where such a Test ends if the row does not fit                       |

Every term in a node is free of destructors and in normal form, but for the head of an Application. The conditions of
a test bind their own variables, which occur nowhere else but in Then.
*/
:- module(program,
          [ load_program/1,
            program_digest/1,
            once_per_program/1,
            query/4,
            symbol/4,
            rule/2,
            ranked/3,
            compared/2,
            subterm_theory/0,
            builds/1,
            growth_bound/1,
            code/2,
            public_code/1,
            commuting/1,
            adjacent/2,
            sealed_channels/0,
            last_phase/1,
            has_tables/0
          ]).
:- use_module(attacker/equality, []).

%!  query(?Kind, ?Semantics, ?Left, ?Right) is det.
%   Left and Right are nodes.

%!  symbol(?Functor, ?Arity, ?Kind, ?Access) is nondet.
%   Kind is constructor, tuple, equation or destructor. Access is public or private.

%!  rule(?Left, ?Right) is nondet.
%   A rewrite rule of a destructor or of an equation symbol.

%!  ranked(?Left, ?Right, ?Tier) is nondet.
%   The rules again, of a destructor whose rules are in order. Its tiers count from 0.

%!  compared(?Left, ?Right) is nondet.
%   The sides of a swap, where the attacker may compose both from entries that it cannot build.

%!  subterm_theory is semidet.
%   There are no swaps, no rules in order, and none that build.

%!  builds(?Functor) is nondet.
%   A public destructor that has a right side which is neither ground nor a subterm of its left side.

%!  growth_bound(?Depth) is semidet.
%   No entry is made by more than so many of those, each on the result of another.

%!  code(+Closure, -Node) is det.

%!  public_code(?Functor) is nondet.
%   The code of this closure, and all that it leads to, has no private symbol but in the place of a channel.

%!  commuting(?Action) is nondet.
%!  adjacent(?Action, ?Next) is nondet.
%   Every in(Channel) and out(Channel), and those that can directly follow it in a thread. There are none if threads may
%   talk to each other.

%!  sealed_channels is semidet.
%   Every channel is a public constant, or a name that the attacker never learns. There is no eavesdropping.

%!  last_phase(?N) is semidet.
%   Fails if there are no phases.

%!  has_tables is semidet.

%!  program_digest(?Digest) is det.
%   Identifies the loaded program, for what is remembered about it.

:- dynamic query/4, symbol/4, rule/2, code/2, public_code/1, commuting/1, adjacent/2, sealed_channels/0,
           ranked/3, compared/2, subterm_theory/0, builds/1, growth_bound/1, last_phase/1, has_tables/0,
           program_digest/1.

%!  load_program(+Clauses) is det.
%   Replaces the loaded program. Its swaps go to attacker/equality.pl.

load_program(Clauses) :-
    retractall(query(_, _, _, _)),
    retractall(symbol(_, _, _, _)),
    retractall(rule(_, _)),
    retractall(ranked(_, _, _)),
    retractall(compared(_, _)),
    retractall(subterm_theory),
    retractall(builds(_)),
    retractall(growth_bound(_)),
    retractall(equality:commutation(_, _)),
    retractall(code(_, _)),
    retractall(public_code(_)),
    retractall(commuting(_)),
    retractall(adjacent(_, _)),
    retractall(sealed_channels),
    retractall(last_phase(_)),
    retractall(has_tables),
    retractall(program_digest(_)),
    variant_sha1(Clauses, Digest),
    assertz(program_digest(Digest)),
    forall(member(Clause, Clauses), assertz(Clause)).

%!  once_per_program(:Goal) is det.
%   Calls the ground Goal, unless its last call was for this program and ran to its end.

:- meta_predicate once_per_program(0).
:- dynamic done_for/2.

once_per_program(Goal) :-
    program_digest(Digest),
    (   done_for(Goal, Digest)
    ->  true
    ;   retractall(done_for(Goal, _)),
        call(Goal),
        assertz(done_for(Goal, Digest))
    ).
