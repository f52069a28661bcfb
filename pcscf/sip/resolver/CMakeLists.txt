# Finds the servers behind a host name (RFC 3263), and remembers them.
pkg_check_modules(CARES REQUIRED IMPORTED_TARGET GLOBAL libcares)
folder_library(USES pcscf/sip/message LINKS PkgConfig::CARES resolv)
