add_library(pcscf_pcrf STATIC
  answers.c bearer.c description.c events.c link.c media.c pcrf.c probe.c query.c report.c
  requests.c saved.c session.c settings.c)
target_link_libraries(pcscf_pcrf PUBLIC pcscf_ims pcscf_sip PRIVATE pcscf_admin pcscf_diameter)
