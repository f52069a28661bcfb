file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(pcscf_ims STATIC ${sources})
target_link_libraries(pcscf_ims PUBLIC pcscf_base)
