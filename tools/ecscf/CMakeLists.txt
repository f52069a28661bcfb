# The E-CSCF.
add_subdirectory(location)
add_subdirectory(psaps)

folder_library(USES tools/ecscf/psaps pcscf/daemon pcscf/storage)
folder_program(ecscf)
