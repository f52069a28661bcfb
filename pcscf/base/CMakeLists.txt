# Text, addresses, tables, the event loop and the log.
pkg_check_modules(GNUTLS REQUIRED IMPORTED_TARGET GLOBAL gnutls)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET GLOBAL jansson)
pkg_check_modules(XXHASH REQUIRED IMPORTED_TARGET GLOBAL libxxhash)
find_library(EV_LIBRARY ev REQUIRED)
folder_library(
  LINKS ${EV_LIBRARY} PkgConfig::GNUTLS PkgConfig::JANSSON PkgConfig::XXHASH Threads::Threads)
