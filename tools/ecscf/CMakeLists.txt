pkg_check_modules(GEOS REQUIRED IMPORTED_TARGET GLOBAL geos)
pkg_check_modules(LIBXML2 REQUIRED IMPORTED_TARGET GLOBAL libxml-2.0)

# PIDF-LO, which the lab's PSAP reads too.
add_library(pcscf_location STATIC location.c pidf.c shape.c xml.c)
target_link_libraries(pcscf_location PUBLIC pcscf_base PkgConfig::LIBXML2 m)

add_library(pcscf_ecscf STATIC
  # Which PSAP serves a place.
  areas.c directory.c geojson.c places.c selection.c
  # The procedures of TS 24.229 5.11.
  admission.c candidate.c charging.c eatf.c identity.c location_body.c lrf.c plan.c routing.c
  whereabouts.c
  # The daemon around them.
  call.c call_store.c config.c ecscf.c explain.c journal.c report.c)
target_link_libraries(pcscf_ecscf PUBLIC pcscf_location pcscf_daemon pcscf_ims PkgConfig::GEOS)

add_executable(ecscf main.c)
target_link_libraries(ecscf pcscf_ecscf)
install(TARGETS ecscf)

if(PCSCF_TESTS)
  add_executable(bench-psap-selection ${CMAKE_SOURCE_DIR}/tests/bench/psap_selection.c)
  target_link_libraries(bench-psap-selection pcscf_ecscf)
endif()
