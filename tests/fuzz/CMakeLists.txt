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
pcscf_fuzz_target(registration pcscf_procedures)
pcscf_fuzz_target(location pcscf_ecscf)
pcscf_fuzz_target(rx pcscf_pcrf pcscf_diameter)

pcscf_fuzz_target(operator pcscf_procedures pcscf_lab_pcrf)
target_sources(fuzz_operator PRIVATE ${CMAKE_SOURCE_DIR}/tools/ctl/filter.c)

pcscf_fuzz_target(saved pcscf_sip)
target_sources(fuzz_saved PRIVATE sandbox.c)

# The mock defines all of diameter/node.h, so freeDiameter is never started.
pcscf_fuzz_target(pcscf pcscf_procedures)
target_sources(fuzz_pcscf PRIVATE mock_pcrf.c peer.c sandbox.c)
