# Each FOLDER/test_NAME.c is a cmocka program that links the library pcscf_FOLDER, together with
# the other C files of its folder.
pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_BINARY_DIR}/unit)

file(GLOB tests CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */test_*.c)
foreach(source ${tests})
  get_filename_component(folder ${source} DIRECTORY)
  get_filename_component(name ${source} NAME_WE)
  file(GLOB support CONFIGURE_DEPENDS ${folder}/*.c)
  list(FILTER support EXCLUDE REGEX "/test_[^/]*$")

  add_executable(${folder}_${name} ${source} ${support})
  target_link_libraries(${folder}_${name} pcscf_${folder} PkgConfig::CMOCKA)
  target_compile_definitions(${folder}_${name} PRIVATE SOURCE_DIR="${CMAKE_SOURCE_DIR}")
  add_test(NAME ${folder}/${name} COMMAND ${folder}_${name})
endforeach()
