/** <module> Compiling the engine to one quick load file

Python runs compile_all/0 on a copy of this folder in the user's cache. Calls of maplist/N, foldl/N and the like are
expanded to plain recursion, which is faster. Finding a file takes longer than loading its clauses, so all the modules
go into one file. SWI-Prolog ships its libraries as source files, so the libraries that the engine needs are compiled
too, and server.pl loads them from the copy.
*/
:- module(compile, [compile_all/0, engine_files/1]).
:- use_module(library(apply_macros)).
:- use_module(library(filesex)).

% All the modules are loaded anyway, so none needs to be looked up when it is first called.
:- multifile user:term_expansion/2.
:- dynamic user:term_expansion/2.
user:term_expansion((:- autoload(File, Imports)), (:- use_module(File, Imports))) :-
    File \= library(_).

%!  compile_all is det.
%
%   Writes engine.qlf, which holds every module, and a file in libraries/ for each library that server.pl lists.

compile_all :-
    engine_files(Files),
    setup_call_cleanup(open('engine.pl', write, Stream),
                       forall(member(File, [server|Files]), format(Stream, ':- use_module(~q, []).~n', [File])),
                       close(Stream)),
    qcompile(engine, [include(user), optimise(true)]),
    delete_file('engine.pl'),
    make_directory(libraries),
    forall(server:library(Name), compile_library(Name)).

%!  engine_files(-Files) is det.
%
%   Files are the modules of the engine, relative to the working directory, which must be this folder.

engine_files(Files) :-
    findall(File,
            ( directory_member('.', File, [recursive(true), extensions([pl])]), \+ same_file(File, 'compile.pl') ),
            Found),
    sort(Found, Files).

compile_library(Name) :-
    format(atom(Compiled), 'libraries/~w.qlf', [Name]),
    load_files(library(Name), ['$qlf'(Compiled), imports([])]).
