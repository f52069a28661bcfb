# Rx and Gx over freeDiameter.
find_library(FDCORE_LIBRARY fdcore REQUIRED)
find_library(FDPROTO_LIBRARY fdproto REQUIRED)
folder_library(LINKS ${FDCORE_LIBRARY} ${FDPROTO_LIBRARY} Threads::Threads)
add_subdirectory(identities)
