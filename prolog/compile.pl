/** <module> Compiling every module to a quick load file

Python runs compile_all/0 on a copy of this folder in the user's cache. Calls of maplist/N, foldl/N and the like are
expanded to plain recursion, which is faster. SWI-Prolog ships its libraries as source files, so the libraries that
every query needs are compiled too, and server.pl loads them from the copy.
*/
:- module(compile, [compile_all/0]).
:- use_module(library(apply_macros)).
:- use_module(library(filesex)).

%!  compile_all is det.
%
%   Writes a .qlf file beside each module, and one in libraries/ for each library that server.pl lists.

compile_all :-
    module_property(compile, file(This)),
    file_directory_name(This, Folder),
    asserta(user:file_search_path(twintrace, Folder)),
    findall(File, ( directory_member(Folder, File, [recursive(true), extensions([pl])]), File \== This ), Files),
    forall(member(File, Files), use_module(File, [])),
    forall(member(File, Files), qcompile(File, [imports([]), optimise(true)])),
    directory_file_path(Folder, libraries, Libraries),
    make_directory(Libraries),
    forall(server:library(Name), compile_library(Name, Libraries)).

compile_library(Name, Folder) :-
    format(atom(Compiled), '~w/~w.qlf', [Folder, Name]),
    load_files(library(Name), ['$qlf'(Compiled), imports([])]).
