/** <module> Compiling every module to a quick load file beside it

Python runs this on a copy of the folder. Calls of maplist/N and its kin are expanded to plain recursion.
*/
:- module(compile, [compile_all/0]).
:- use_module(library(apply_macros)).
:- use_module(library(filesex)).

compile_all :-
    module_property(compile, file(This)),
    file_directory_name(This, Folder),
    asserta(user:file_search_path(twintrace, Folder)),
    set_prolog_flag(optimise, true),
    findall(File, ( directory_member(Folder, File, [recursive(true), extensions([pl])]), File \== This ), Files),
    forall(member(File, Files), use_module(File, [])),
    forall(member(File, Files), qcompile(File, [imports([])])).
