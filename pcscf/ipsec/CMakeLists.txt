# The security agreement with a UE, and the kernel's associations.
pkg_check_modules(MNL REQUIRED IMPORTED_TARGET GLOBAL libmnl)
folder_library(USES pcscf/settings pcscf/sip/transaction LINKS PkgConfig::MNL)
