# pcscf-identities.fdx, an extension that runs inside someone else's PCRF. It uses no other folder
# and links to no freeDiameter: the PCRF has brought its own.
file(GLOB sources CONFIGURE_DEPENDS *.c)

function(identities_extension name)
  add_library(${name} MODULE ${sources})
  set_target_properties(${name} PROPERTIES PREFIX "" SUFFIX .fdx C_VISIBILITY_PRESET hidden
    LIBRARY_OUTPUT_DIRECTORY ${CMAKE_BINARY_DIR}/lib)
  target_link_libraries(${name} PRIVATE Threads::Threads)
endfunction()

# Never with sanitizers: a PCRF that lacks their runtime could not load it.
identities_extension(pcscf-identities)
target_compile_options(pcscf-identities PRIVATE -fno-sanitize=all)
target_link_options(pcscf-identities PRIVATE -fno-sanitize=all)
install(TARGETS pcscf-identities DESTINATION ${CMAKE_INSTALL_LIBDIR}/freeDiameter)

if(PCSCF_TESTS)
  identities_extension(pcscf-identities-test) # with the sanitizers of the build, if it has any
endif()
