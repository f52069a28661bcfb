# Each folder of sources is one library. Its CMakeLists.txt says what it stands on:
#
#   folder_library(USES pcscf/base pcscf/ims LINKS PkgConfig::SQLITE)
#
# USES names folders, whose own USES count too. They must have been added before, so no circle can
# form. .ci/layout holds each #include against these lists.

# Builds only if no library needs a symbol from a folder that it does not use.
add_custom_target(link-checks)
file(CONFIGURE OUTPUT ${CMAKE_BINARY_DIR}/empty_main.c CONTENT "int main(void) { return 0; }\n")

function(library_of result folder)
  string(REPLACE "/" "." name lib/${folder})
  set(${result} ${name} PARENT_SCOPE)
endfunction()

function(link_folders target)
  foreach(folder ${ARGN})
    library_of(library ${folder})
    if(NOT TARGET ${library})
      message(FATAL_ERROR "${target} cannot use ${folder}, which is not among the folders below it")
    endif()
    target_link_libraries(${target} PUBLIC ${library})
  endforeach()
endfunction()

# Of all the folder's sources but main.c.
function(folder_library)
  cmake_parse_arguments(PARSE_ARGV 0 its "" "" "USES;LINKS")
  file(RELATIVE_PATH folder ${CMAKE_SOURCE_DIR} ${CMAKE_CURRENT_SOURCE_DIR})
  library_of(library ${folder})
  file(GLOB sources CONFIGURE_DEPENDS *.c)
  list(FILTER sources EXCLUDE REGEX "/main\\.c$")

  add_library(${library} STATIC ${sources})
  link_folders(${library} ${its_USES})
  target_link_libraries(${library} PUBLIC ${its_LINKS})

  add_executable(${library}.check EXCLUDE_FROM_ALL ${CMAKE_BINARY_DIR}/empty_main.c)
  target_link_libraries(${library}.check -Wl,--whole-archive $<TARGET_FILE:${library}>
    -Wl,--no-whole-archive ${library})
  set_target_properties(${library}.check PROPERTIES RUNTIME_OUTPUT_DIRECTORY .)
  add_dependencies(link-checks ${library}.check)
endfunction()

# An installed program, of the folder's main.c and its library.
function(folder_program name)
  file(RELATIVE_PATH folder ${CMAKE_SOURCE_DIR} ${CMAKE_CURRENT_SOURCE_DIR})
  add_executable(${name} main.c)
  link_folders(${name} ${folder})
  install(TARGETS ${name})
endfunction()
