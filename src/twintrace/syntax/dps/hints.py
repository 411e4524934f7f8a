"""The hints that several errors in `.dps` models share."""

SCOPE_ENDED = "its scope ended before this point: `new n; P | Q` means `(new n; P) | Q`, and `else` sees no pattern"
NOT_BOUND_YET = "a pattern binds its variables only after `in`: to compare two parts, bind both and use `if`"
NO_TERM_MACROS = "a macro is a process, and terms have none: inside a process, name a term with `let y = t in P`"
FOR_UNDECLARED = {
    "true": "there are no built-in booleans: declare `const true, false.`",
    "false": "there are no built-in booleans: declare `const true, false.`",
    "xor": "for exclusive or, declare `builtins xor.` first",
    "yield": "write `0` for the process that does nothing",
}
FOR_OPTIONS = {
    "data": "drop `[data]`, and give each argument a destructor, such as `reduc first(pair(x, y)) -> x.`",
    "typeConverter": "the language has no types: drop this function, and use its argument",
}
