add_subdirectory(pcrf)

pkg_check_modules(OSMOGSM REQUIRED IMPORTED_TARGET GLOBAL libosmogsm)

add_library(pcscf_lab STATIC
  agent/agent.c agent/call.c agent/extensions.c agent/leg.c agent/precondition.c agent/repeater.c
  agent/sdp.c
  common/aka.c common/console.c common/digest.c common/headers.c common/options.c common/serve.c
  load/answerer.c load/caller.c load/histogram.c load/load.c load/phones.c load/requests.c
  load/summary.c load/wire.c
  psap/desk.c psap/psap.c psap/display.c
  scscf/authentication.c scscf/binding.c scscf/home.c scscf/reg_event.c scscf/registrar.c
  scscf/router.c scscf/scscf.c scscf/subscribers.c
  ue/credentials.c ue/ladder.c ue/location.c ue/originate.c ue/phone.c ue/protection.c
  ue/registration.c ue/script.c ue/session.c ue/subscription.c ue/ue.c)
target_link_libraries(pcscf_lab
  PUBLIC pcscf_sip pcscf_ims pcscf_location
  PRIVATE pcscf_ipsec PkgConfig::OSMOGSM)

add_executable(pcscf-lab main.c)
target_link_libraries(pcscf-lab pcscf_lab_pcrf pcscf_lab)
install(TARGETS pcscf-lab)
