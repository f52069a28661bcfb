file(GLOB_RECURSE pages CONFIGURE_DEPENDS *.md)
install(DIRECTORY ./ DESTINATION ${CMAKE_INSTALL_DOCDIR}
  FILES_MATCHING PATTERN *.md PATTERN man EXCLUDE)

# The manual pages take their reference of keys from the pages above; see man/include.awk.
set(script ${CMAKE_CURRENT_SOURCE_DIR}/man/include.awk)
file(GLOB manuals CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} man/*.[158])
foreach(manual ${manuals})
  set(made ${CMAKE_CURRENT_BINARY_DIR}/${manual})
  configure_file(${manual} ${made}.in @ONLY)
  add_custom_command(OUTPUT ${made}
    COMMAND awk -v docs=${CMAKE_CURRENT_SOURCE_DIR} -f ${script} ${made}.in > ${made}
    DEPENDS ${script} ${made}.in ${pages} VERBATIM)
  list(APPEND made_manuals ${made})
  string(REGEX MATCH "[0-9]$" section ${manual})
  install(FILES ${made} DESTINATION ${CMAKE_INSTALL_MANDIR}/man${section})
endforeach()
add_custom_target(manuals ALL DEPENDS ${made_manuals})
