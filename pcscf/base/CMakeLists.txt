add_library(pcscf_base STATIC addr.c buf.c clock.c error.c heap.c log.c log_writer.c loop.c random.c str.c
            table.c)

pkg_check_modules(GNUTLS REQUIRED IMPORTED_TARGET GLOBAL gnutls)
pkg_check_modules(XXHASH REQUIRED IMPORTED_TARGET GLOBAL libxxhash)
find_library(EV_LIBRARY ev REQUIRED)
target_link_libraries(pcscf_base PUBLIC ${EV_LIBRARY} PkgConfig::GNUTLS PkgConfig::XXHASH Threads::Threads)

# The readers of the files that users write.
include(files.cmake)
