pkg_check_modules(GEOS REQUIRED IMPORTED_TARGET GLOBAL geos)
pkg_check_modules(LIBXML2 REQUIRED IMPORTED_TARGET GLOBAL libxml-2.0)

# PIDF-LO, which the lab's PSAP reads too.
add_library(pcscf_location STATIC location.c pidf.c shape.c xml.c)
target_link_libraries(pcscf_location PUBLIC pcscf_base PkgConfig::LIBXML2 m)
