add_library(pcscf_base STATIC
  addr.c buf.c clock.c csv.c error.c heap.c json.c log.c log_writer.c loop.c random.c settings.c
  settings_ini.c settings_store.c settings_types.c settings_value.c str.c table.c text.c
  text_decode.c)

pkg_check_modules(GNUTLS REQUIRED IMPORTED_TARGET GLOBAL gnutls)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET GLOBAL jansson)
pkg_check_modules(XXHASH REQUIRED IMPORTED_TARGET GLOBAL libxxhash)
find_library(CSV_LIBRARY csv REQUIRED)
find_library(EV_LIBRARY ev REQUIRED)
target_link_libraries(pcscf_base
  PUBLIC ${EV_LIBRARY} PkgConfig::GNUTLS PkgConfig::XXHASH Threads::Threads
  PkgConfig::JANSSON PRIVATE ${CSV_LIBRARY})
