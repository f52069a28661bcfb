add_library(pcscf_ipsec STATIC
  kernel.c keys.c mechanism.c xfrm.c
  agreement.c auth.c challenge.c host.c ipsec.c ports.c register.c saved.c set.c settings.c)

pkg_check_modules(IPSEC_LIBRARIES REQUIRED IMPORTED_TARGET GLOBAL libmnl jansson sofia-sip-ua)
target_link_libraries(pcscf_ipsec PUBLIC pcscf_base pcscf_sip PkgConfig::IPSEC_LIBRARIES)
