# Reads, edits and prints SIP messages.
pkg_check_modules(SOFIA REQUIRED IMPORTED_TARGET GLOBAL sofia-sip-ua)
folder_library(USES pcscf/base LINKS PkgConfig::SOFIA)
