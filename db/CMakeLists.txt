pkg_check_modules(SQLITE REQUIRED IMPORTED_TARGET GLOBAL sqlite3)

add_library(pcscf_db STATIC
  connection.c db.c error.c file.c query.c queue.c schema.c sql.c steady.c store.c table.c)
target_link_libraries(pcscf_db PUBLIC pcscf_base PkgConfig::SQLITE Threads::Threads)
