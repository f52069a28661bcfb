# SQLite: the schema, its migrations, the writer thread and the queries.
pkg_check_modules(SQLITE REQUIRED IMPORTED_TARGET GLOBAL sqlite3)
folder_library(USES pcscf/base LINKS PkgConfig::SQLITE)
