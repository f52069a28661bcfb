add_library(pcscf_sip STATIC
  body.c client_sequel.c client_transport.c client_tx.c connection.c connections.c destination.c
  dialog.c dialog_match.c end.c exchange.c first_request.c flow.c framer.c header.c hops.c
  in_dialog.c key.c listener.c liveness.c message.c message_edit.c message_print.c message_read.c
  name_addr.c own_address.c proxy.c receive.c relay.c relay_store.c resolver.c retransmit.c
  route_set.c server.c server_tx.c session_timer.c stack.c stun.c subscription.c syntax.c
  tag_set.c tls.c udp.c uri.c via.c)

pkg_check_modules(SOFIA REQUIRED IMPORTED_TARGET GLOBAL sofia-sip-ua)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET GLOBAL jansson)
target_link_libraries(pcscf_sip PUBLIC pcscf_base PkgConfig::SOFIA PkgConfig::JANSSON)
