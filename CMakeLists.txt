cmake_minimum_required(VERSION 3.20)
project(pcscf VERSION 0.1.0 LANGUAGES C)

option(PCSCF_TESTS "Build the unit tests and the test programs" OFF)
option(PCSCF_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(PCSCF_FUZZ "Build the libFuzzer targets (needs clang)" OFF)
option(PCSCF_WERROR "Treat compiler warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "Build type" FORCE)
endif()

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_BINARY_DIR}/bin)

include(GNUInstallDirs)
find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)

include_directories(${CMAKE_SOURCE_DIR})
# A full table refuses one request; it does not end the process.
add_compile_definitions(_GNU_SOURCE HASH_NONFATAL_OOM=1 PCSCF_VERSION="${PROJECT_VERSION}")
add_compile_options(
  -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla -Wformat=2
  -Wpointer-arith -Wundef -Wwrite-strings -fstack-protector-strong)

if(PCSCF_WERROR)
  add_compile_options(-Werror)
endif()
if(PCSCF_SANITIZE OR PCSCF_FUZZ)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=address,undefined)
endif()
if(PCSCF_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()

# Adds those of the folders that have a CMakeLists.txt.
function(pcscf_add_folders)
  foreach(folder ${ARGN})
    file(GLOB present CONFIGURE_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/${folder}/CMakeLists.txt)
    if(present)
      add_subdirectory(${folder})
    endif()
  endforeach()
endfunction()

pcscf_add_folders(diameter db pcscf tools/ctl tools/ecscf tools/lab conf docs)

if(PCSCF_TESTS)
  enable_testing()
  pcscf_add_folders(tests/unit tests/system tests/bench)
endif()
if(PCSCF_FUZZ)
  pcscf_add_folders(tests/fuzz)
endif()
