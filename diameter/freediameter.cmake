# Sets FREEDIAMETER_LIBRARIES, and stops the build unless they are of the headers' version.
#
# Open5GS installs its own libfdcore.so and libfdproto.so, with no headers. Their structures differ
# from Debian's, so a program that mixes the two would link, and then fail when it starts.
find_library(FDCORE_LIBRARY fdcore REQUIRED)
find_library(FDPROTO_LIBRARY fdproto REQUIRED)

# The files behind the links, so that a link that is redirected later cannot get past the check.
file(REAL_PATH ${FDCORE_LIBRARY} fdcore)
file(REAL_PATH ${FDPROTO_LIBRARY} fdproto)
set(FREEDIAMETER_LIBRARIES ${fdcore} ${fdproto})

function(check_freediameter_versions)
  set(source ${CMAKE_CURRENT_BINARY_DIR}/versions.c)
  file(WRITE ${source} [[
    #include <freeDiameter/freeDiameter-host.h>
    #include <freeDiameter/libfdcore.h>
    int main(void)
    {
      printf("%d.%d.%d;%s;%s", FD_PROJECT_VERSION_MAJOR, FD_PROJECT_VERSION_MINOR,
             FD_PROJECT_VERSION_REV, fd_core_version, fd_libproto_version);
    }]])
  try_run(status built ${CMAKE_CURRENT_BINARY_DIR} ${source} COMPILE_DEFINITIONS -D_GNU_SOURCE
    LINK_LIBRARIES ${FREEDIAMETER_LIBRARIES} COMPILE_OUTPUT_VARIABLE log RUN_OUTPUT_VARIABLE output)
  if(NOT built OR NOT status EQUAL 0)
    message(FATAL_ERROR
      "No program can be built and run with freeDiameter's headers and ${fdcore}. Is "
      "libfreediameter-dev installed? Open5GS's packages bring a library, but no headers.\n"
      "${log}${output}")
  endif()

  list(TRANSFORM output REPLACE "^([0-9]+\\.[0-9]+\\.[0-9]+).*" "\\1")
  list(POP_FRONT output headers core proto)
  if(NOT core STREQUAL headers OR NOT proto STREQUAL headers)
    message(FATAL_ERROR
      "freeDiameter's headers and libraries do not belong together, so pcscf would fail at start:\n"
      " the headers are ${headers}\n ${fdcore} is ${core}\n ${fdproto} is ${proto}\n"
      "Open5GS installs a freeDiameter of its own under the same names. Build on a host without "
      "it, or name the libraries that match the headers. On Debian 12:\n"
      " -DFDCORE_LIBRARY=/usr/lib/${CMAKE_LIBRARY_ARCHITECTURE}/libfdcore.so.6\n"
      " -DFDPROTO_LIBRARY=/usr/lib/${CMAKE_LIBRARY_ARCHITECTURE}/libfdproto.so.6")
  endif()
endfunction()

if(NOT CMAKE_CROSSCOMPILING)
  check_freediameter_versions()
endif()
