/** <module> Writing answers as JSON */
:- module(answers, [json_text/2, trace_table/2, error_text/2]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(identity).

%!  json_text(+Value, -Text) is det.
%
%   Text is Value in JSON. Value is a number, an atom, a string, a list of values, or json(Text) for text that is JSON
%   already.

json_text(Value, Text) :-
    with_output_to(atom(Text), json(Value)).

json(Value) :-
    (   is_list(Value)
    ->  write('['),
        foldl(element, Value, '', _),
        write(']')
    ;   number(Value)
    ->  write(Value)
    ;   Value = json(Text)
    ->  write(Text)
    ;   atom_codes(Value, Codes),
        write('"'),
        maplist(character, Codes),
        write('"')
    ).

element(Value, Separator, ',') :-
    write(Separator),
    json(Value).

character(Code) :-
    (   ( Code < 0'\s ; Code =:= 0'" ; Code =:= 0'\\ )
    ->  format("\\u~|~`0t~16r~4+", [Code])
    ;   put_code(Code)
    ).

%!  trace_table(+Trace, -Table) is det.
%
%   Writes the ground Trace as a table, so that a subterm which many recipes share is written once. A row is a number,
%   or a functor followed by the indexes of its arguments' rows. Arguments come before the terms that hold them, and the
%   last row is the whole trace, as trace(Action, ...).

trace_table(Trace, Table) :-
    Term =.. [trace|Trace],
    row(Term, _, seen([], 0), _, Table, []).

row(Term, Index, seen(Seen0, Count0), Seen) -->
    (   { recall(Seen0, Term, Index) }
    ->  { Seen = seen(Seen0, Count0) }
    ;   { Term =.. [Functor|Arguments] },
        rows(Arguments, Indexes, seen(Seen0, Count0), seen(Seen1, Index)),
        (   { number(Term) }
        ->  [Term]
        ;   [[Functor|Indexes]]
        ),
        { Count is Index + 1,
          Seen = seen([Term-Index|Seen1], Count)
        }
    ).

rows([], [], Seen, Seen) -->
    [].
rows([Term|Terms], [Index|Indexes], Seen0, Seen) -->
    row(Term, Index, Seen0, Seen1),
    rows(Terms, Indexes, Seen1, Seen).

%!  error_text(+Error, -Text) is det.
%
%   Text is SWI-Prolog's message for Error. The error's context is left out, because it may hold a whole search state.

error_text(Error, Text) :-
    (   Error = error(Formal, _)
    ->  Bare = error(Formal, _)
    ;   Bare = Error
    ),
    '$messages':translate_message(Bare, Lines, []),
    with_output_to(string(Printed), print_message_lines(current_output, '', Lines)),
    normalize_space(string(Text), Printed).
