add_subdirectory(base)
add_subdirectory(ims)
add_subdirectory(sip)
add_subdirectory(admin)
add_subdirectory(daemon)
add_subdirectory(pcrf)
add_subdirectory(ipsec)

pkg_check_modules(LIBXML2 REQUIRED IMPORTED_TARGET libxml-2.0)

add_library(
  pcscf_procedures STATIC
  access.c
  admission.c
  association.c
  attempt.c
  binding.c
  binding_store.c
  border.c
  call.c
  call_store.c
  commands.c
  config.c
  contact.c
  dispatch.c
  emergency.c
  fields.c
  forwarding.c
  identities.c
  monitor.c
  originating.c
  overload.c
  pcscf.c
  rate.c
  refusal.c
  reg_event.c
  reg_notice.c
  reginfo.c
  register_core.c
  register_local.c
  registrar_answer.c
  routes.c
  terminating.c
  walk.c)
target_link_libraries(pcscf_procedures PUBLIC pcscf_daemon pcscf_ims pcscf_ipsec pcscf_pcrf
                      PRIVATE PkgConfig::LIBXML2)

add_executable(pcscf main.c)
target_link_libraries(pcscf pcscf_procedures)
install(TARGETS pcscf)
