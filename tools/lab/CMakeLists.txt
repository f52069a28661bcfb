pcscf_add_folders(pcrf)

pkg_check_modules(OSMOGSM REQUIRED IMPORTED_TARGET GLOBAL libosmogsm)

add_library(pcscf_lab STATIC
  common/aka.c common/console.c common/digest.c common/headers.c common/options.c common/serve.c
  load/answerer.c load/caller.c load/histogram.c load/load.c load/phones.c load/requests.c
  load/summary.c load/wire.c)
target_link_libraries(pcscf_lab PUBLIC pcscf_sip pcscf_ims PRIVATE PkgConfig::OSMOGSM)

add_executable(pcscf-lab main.c)
target_link_libraries(pcscf-lab pcscf_lab_pcrf pcscf_lab)
install(TARGETS pcscf-lab)
