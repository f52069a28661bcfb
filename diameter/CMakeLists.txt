# Rx and Gx over freeDiameter.
include(freediameter.cmake)
folder_library(LINKS ${FREEDIAMETER_LIBRARIES} PkgConfig::GNUTLS Threads::Threads)
add_subdirectory(identities)
