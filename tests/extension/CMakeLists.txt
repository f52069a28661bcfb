# The PCRF in which tests/system/test_identities_extension.py loads pcscf-identities.fdx.
add_library(obedient-pcrf MODULE obedient_pcrf.c)
set_target_properties(obedient-pcrf PROPERTIES PREFIX "" SUFFIX .fdx
  LIBRARY_OUTPUT_DIRECTORY ${CMAKE_BINARY_DIR}/lib)
# Preloaded, it starts the sanitizer before any library runs. Otherwise the first malloc() would,
# inside p11-kit's newlocale(). That breaks glibc's locale lock, and the process hangs at its exit.
target_link_options(obedient-pcrf PRIVATE LINKER:-z,initfirst)
