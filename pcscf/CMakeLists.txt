# The P-CSCF.
add_subdirectory(settings)
add_subdirectory(ims)
add_subdirectory(sip)
add_subdirectory(management)
add_subdirectory(storage)
add_subdirectory(daemon)
add_subdirectory(pcrf)
add_subdirectory(ipsec)
pkg_check_modules(LIBXML2 REQUIRED IMPORTED_TARGET GLOBAL libxml-2.0)

folder_library(
  USES pcscf/daemon pcscf/ims pcscf/ipsec pcscf/pcrf pcscf/storage
  LINKS PkgConfig::LIBXML2)
folder_program(pcscf)
