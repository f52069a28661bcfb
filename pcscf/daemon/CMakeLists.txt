add_library(pcscf_daemon STATIC sip_report.c sip_settings.c store.c)
target_link_libraries(pcscf_daemon PUBLIC pcscf_sip pcscf_admin pcscf_storage pcscf_db)
