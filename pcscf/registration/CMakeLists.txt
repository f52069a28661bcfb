# REGISTER, the bindings that it makes, and whose request is whose.
pkg_check_modules(LIBXML2 REQUIRED IMPORTED_TARGET GLOBAL libxml-2.0)
folder_library(USES pcscf/request LINKS PkgConfig::LIBXML2)
