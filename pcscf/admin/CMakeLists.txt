pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET GLOBAL jansson)
pkg_check_modules(MICROHTTPD REQUIRED IMPORTED_TARGET GLOBAL libmicrohttpd)
pkg_check_modules(SYSTEMD REQUIRED IMPORTED_TARGET GLOBAL libsystemd)

add_library(pcscf_admin STATIC
  alarm.c command_line.c config_file.c control.c daemon.c http.c local_socket.c
  metrics.c settings.c status.c)
target_compile_definitions(pcscf_admin PUBLIC PCSCF_CONFDIR="${CMAKE_INSTALL_FULL_SYSCONFDIR}/pcscf")
target_link_libraries(pcscf_admin
  PUBLIC pcscf_base PkgConfig::JANSSON
  PRIVATE PkgConfig::MICROHTTPD PkgConfig::SYSTEMD)

add_library(pcscf_storage STATIC storage.c)
target_link_libraries(pcscf_storage PUBLIC pcscf_admin pcscf_db)
