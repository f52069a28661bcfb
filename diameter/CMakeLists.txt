add_library(pcscf_diameter STATIC
  clean.c decode.c dictionary.c encode.c fields.c log.c message.c node.c peers.c queue.c traffic.c)

find_library(FDCORE_LIBRARY fdcore REQUIRED)
find_library(FDPROTO_LIBRARY fdproto REQUIRED)
target_link_libraries(pcscf_diameter PRIVATE ${FDCORE_LIBRARY} ${FDPROTO_LIBRARY} Threads::Threads)
