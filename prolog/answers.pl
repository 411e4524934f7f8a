/** <module> Writing answers as JSON */
:- module(answers, [json_text/2, trace_table/2, error_text/2]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(identity).

%!  json_text(+Value, -Text) is det.
%
%   Value is a number, an atom, a string, a list of values, or json(Text) for what is JSON already.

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
%   Table lists each distinct subterm of the ground Trace, arguments first, and Trace itself last, as trace(Action,
%   ...). A row is a number, or a functor and the places of its arguments' rows.

trace_table(Trace, Table) :-
    Term =.. [trace|Trace],
    row(Term, _, seen([], 0), _, Table, []).

row(Term, Place, seen(Seen0, Count0), Seen) -->
    (   { recall(Seen0, Term, Place) }
    ->  { Seen = seen(Seen0, Count0) }
    ;   { Term =.. [Functor|Arguments] },
        rows(Arguments, Places, seen(Seen0, Count0), seen(Seen1, Place)),
        (   { number(Term) }
        ->  [Term]
        ;   [[Functor|Places]]
        ),
        { Count is Place + 1,
          Seen = seen([Term-Place|Seen1], Count)
        }
    ).

rows([], [], Seen, Seen) -->
    [].
rows([Term|Terms], [Place|Places], Seen0, Seen) -->
    row(Term, Place, Seen0, Seen1),
    rows(Terms, Places, Seen1, Seen).

%!  error_text(+Error, -Text) is det.
%
%   SWI-Prolog's wording of Error, without its context, which may hold a whole search state.

error_text(Error, Text) :-
    (   Error = error(Formal, _)
    ->  Bare = error(Formal, _)
    ;   Bare = Error
    ),
    '$messages':translate_message(Bare, Lines, []),
    with_output_to(string(Printed), print_message_lines(current_output, '', Lines)),
    normalize_space(string(Text), Printed).
