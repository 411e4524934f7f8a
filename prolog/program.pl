/** <module> The compiled query

Python compiles a query to a list of clauses, which load_program/1 asserts here.

Messages are Prolog terms over numbered functors: `s07` for a declared symbol, in the order of declaration, `t3` for a
tuple of three, `xor` and `zero` for exclusive or, and `name(N)` for a name that a `new` made. A Prolog variable in a message stands for a part that the
attacker chose, and that no test has fixed yet.

A closure is a process with the values of its free variables, such as `p12(Key, Nonce)`. Its functor selects a clause of
code/2. Equal closures behave alike. The code, or compiled process, is a tree of the terms below. A variable called Node
holds such a tree here, and has nothing to do with the nodes of a search.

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
  | row(Table, Message)                  | A row of a table. It stays among the threads for ever                |
  | insert(Table, Closure)               | Waits. The code of Closure is a node that has the row                |
  | get(Table, Closure)                  | Waits. The code of Closure is lookup(Row, Test, Else)                |
  | miss                                 | Where such a Test ends if the row does not fit                       |

Every term in a node is in normal form, and has no destructor except at the head of an Application. The conditions of a
test may introduce variables, which they bind. Those occur nowhere else except in Then.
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
            public_theory/0,
            builds/1,
            growth_bound/1,
            code/2,
            public_code/1,
            commuting/1,
            adjacent/2,
            sealed_channels/0,
            last_phase/1,
            has_tables/0,
            has_else/1,
            premise/3,
            claim_trait/1,
            event_channel/1,
            event_trait/2
          ]).
:- use_module(library(lists), [member/2]).
:- use_module(attacker/equality, []).
:- use_module(attacker/sums, []).

%!  query(?Kind, ?Semantics, ?Left, ?Right) is det.
%   The loaded query, whose Kind is for example trace_equiv. Left and Right are the two compiled processes, in the forms
%   listed above. Semantics is private, classic or eavesdrop.

%!  symbol(?Functor, ?Arity, ?Kind, ?Access) is nondet.
%   Functor is a symbol of the model. Kind is constructor, tuple, equation, sum or destructor. Access is public or private.

%!  rule(?Left, ?Right) is nondet.
%   Left -> Right is a rewrite rule of a destructor or of an equation symbol.

%!  ranked(?Left, ?Right, ?Tier) is nondet.
%   Left -> Right is a rule of a destructor that uses `otherwise`, and Tier is the number of `otherwise`s before it.
%   rule/2 lists the same rule too.

%!  compared(?Left, ?Right) is nondet.
%   The two sides of a commutation equation that gives the attacker a test of its own. For example, under
%   e(p(x),q(y)) = e(p(y),q(x)) it can compose both sides from four messages and compare them, without having x or y.

%!  subterm_theory is semidet.
%   The theory is subterm convergent: it has no commutation equation or sum, no `otherwise`, and no rule as in builds/1.

%!  public_theory is semidet.
%   The theory is subterm convergent, and no private symbol occurs in a rule.

%!  builds(?Functor) is nondet.
%   Functor is a public function with a rule that builds: one whose right side is neither ground nor a subterm of its
%   left side.

%!  growth_bound(?Depth) is semidet.
%   The attacker's knowledge leaves out the results that take more than Depth nested applications of the destructors
%   that builds/1 lists.

%!  code(+Closure, -Node) is det.
%   Node is the process that Closure stands for.

%!  public_code(?Functor) is nondet.
%   The process of a closure with this functor uses no private symbol, except as a channel.

%!  commuting(?Action) is nondet.
%!  adjacent(?Action, ?Next) is nondet.
%   commuting/1 lists each in(Channel) and out(Channel) of the query, and adjacent/2 says that some thread can do Next
%   directly after Action. Both are empty if the query has tables, or if internal communication is possible.
%   strategies/commuting.pl uses them.

%!  sealed_channels is semidet.
%   Python has found that no private channel can leak: every channel is a public constant, or a name that the attacker
%   never learns. It never claims this for a query with tables, or in the semantics `eavesdrop`.

%!  last_phase(?N) is semidet.
%   N is the greatest phase of the query. Fails if the query has no phases.

%!  has_tables is semidet.
%   Some process has an `insert` or a `get`.

%!  has_else(?Table) is nondet.
%   The query has a claim, and some `get` with an else branch reads Table.

%!  premise(?Number, ?Facts, ?Conclusion) is nondet.
%   The query claims that Conclusion holds whenever Facts do. claims/violations.pl lists their forms.

%!  claim_trait(?Trait) is nondet.
%   Trait is `injective` if the conclusion has an injective event, or `timed_knowledge` if the claim can tell when the
%   attacker learns something.

%!  event_channel(?Channel) is semidet.
%!  event_trait(?Functor, ?Trait) is nondet.
%   An event is an output on Channel. Trait is `named` if the claim speaks of the events with this Functor, `held` if a
%   thread may stop before them, `timed` if their order matters, and `lasting` if one can be of use to a later attack.

%!  program_digest(?Digest) is det.
%   Digest is a hash of the loaded program. Cached results are stored under it.

:- dynamic query/4, symbol/4, rule/2, code/2, public_code/1, commuting/1, adjacent/2, sealed_channels/0,
           ranked/3, compared/2, subterm_theory/0, builds/1, growth_bound/1, last_phase/1, has_tables/0,
           has_else/1, premise/3, claim_trait/1, event_channel/1, event_trait/2, public_theory/0, program_digest/1.

%!  load_program(+Clauses) is det.
%   Replaces the loaded program. Its commutation equations are asserted in attacker/equality.pl.

load_program(Clauses) :-
    retractall(query(_, _, _, _)),
    retractall(symbol(_, _, _, _)),
    retractall(rule(_, _)),
    retractall(ranked(_, _, _)),
    retractall(compared(_, _)),
    retractall(subterm_theory),
    retractall(public_theory),
    retractall(builds(_)),
    retractall(growth_bound(_)),
    retractall(equality:commutation(_, _)),
    retractall(sums:has_sums),
    retractall(code(_, _)),
    retractall(public_code(_)),
    retractall(commuting(_)),
    retractall(adjacent(_, _)),
    retractall(sealed_channels),
    retractall(last_phase(_)),
    retractall(has_tables),
    retractall(has_else(_)),
    retractall(premise(_, _, _)),
    retractall(claim_trait(_)),
    retractall(event_channel(_)),
    retractall(event_trait(_, _)),
    retractall(program_digest(_)),
    variant_sha1(Clauses, Digest),
    assertz(program_digest(Digest)),
    forall(member(Clause, Clauses), assertz(Clause)).

%!  once_per_program(:Goal) is det.
%   Calls the ground Goal once for each program. A later call does nothing, unless another program has been loaded
%   since, or the earlier call did not run to its end.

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
