target_sources(pcscf_base PRIVATE
  csv.c settings.c settings_ini.c settings_store.c settings_types.c settings_value.c text.c
  text_decode.c)

pkg_check_modules(INIH REQUIRED IMPORTED_TARGET GLOBAL inih)
find_library(CSV_LIBRARY csv REQUIRED)
target_link_libraries(pcscf_base PRIVATE PkgConfig::INIH ${CSV_LIBRARY})
