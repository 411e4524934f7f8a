% Loads every plunit file of this folder.
:- prolog_load_context(directory, Folder),
   directory_file_path(Folder, '*.plt', Pattern),
   expand_file_name(Pattern, Files),
   load_files(Files, []).
