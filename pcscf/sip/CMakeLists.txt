add_library(pcscf_sip STATIC
  body.c client_sequel.c client_transport.c client_tx.c connection.c connections.c flow.c
  framer.c header.c key.c listener.c message.c message_edit.c message_print.c message_read.c
  name_addr.c own_address.c receive.c retransmit.c route_set.c server_tx.c stack.c stun.c
  syntax.c tag_set.c tls.c udp.c uri.c via.c)

pkg_check_modules(SOFIA REQUIRED IMPORTED_TARGET GLOBAL sofia-sip-ua)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET GLOBAL jansson)
target_link_libraries(pcscf_sip PUBLIC pcscf_base PkgConfig::SOFIA PkgConfig::JANSSON)
