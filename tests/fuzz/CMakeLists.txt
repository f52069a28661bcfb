# fuzz_NAME is made of NAME.c, and starts from the inputs in corpus/NAME.
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_BINARY_DIR}/fuzz)
add_custom_target(fuzzers)

function(pcscf_fuzz_target name)
  add_executable(fuzz_${name} ${name}.c fuzz.c)
  target_link_libraries(fuzz_${name} ${ARGN})
  target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
  add_dependencies(fuzzers fuzz_${name})
endfunction()

pcscf_fuzz_target(files pcscf_ims)
pcscf_fuzz_target(ims pcscf_ims PkgConfig::LIBXML2)
pcscf_fuzz_target(sip pcscf_sip)
pcscf_fuzz_target(sec_agree pcscf_ipsec)
