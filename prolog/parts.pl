/** <module> The parts that rule sets are made of

A rule set is a module that exports move/2. It loads these with `:- use_module(twintrace(parts)).`, and docs/rules.md
describes them. They are public; states and blocks are opaque, and every other module may change.
*/
:- module(parts, []).
:- reexport(semantics/state, [enabled/2, step/3, end/2, prune/2]).
:- reexport(semantics/focusing, [compressed/2, blocks/2, block_channel/2, block_started/2]).
:- reexport(semantics/dependency, [dep/3, constrain/3, constrain_by_dep/2, second_order/2, first_order/2]).
