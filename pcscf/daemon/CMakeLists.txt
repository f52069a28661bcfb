# The life of a SIP daemon, from its command line to its shutdown. ecscf shares it.
pkg_check_modules(SYSTEMD REQUIRED IMPORTED_TARGET GLOBAL libsystemd)
folder_library(USES pcscf/management pcscf/sip/hops pcscf/sip/proxy LINKS PkgConfig::SYSTEMD)
