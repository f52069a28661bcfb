# How an operator sees a running daemon: the control socket, status, metrics and alarms.
pkg_check_modules(MICROHTTPD REQUIRED IMPORTED_TARGET GLOBAL libmicrohttpd)
folder_library(USES pcscf/settings LINKS PkgConfig::MICROHTTPD)
target_compile_definitions(lib.pcscf.management
  PUBLIC PCSCF_CONFDIR="${CMAKE_INSTALL_FULL_SYSCONFDIR}/pcscf")
