add_library(pcscf_sip STATIC
  body.c flow.c header.c key.c message.c message_edit.c message_print.c message_read.c name_addr.c
  syntax.c uri.c)

pkg_check_modules(SOFIA REQUIRED IMPORTED_TARGET GLOBAL sofia-sip-ua)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET GLOBAL jansson)
target_link_libraries(pcscf_sip PUBLIC pcscf_base PkgConfig::SOFIA PkgConfig::JANSSON)
