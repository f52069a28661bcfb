file(GLOB pages CONFIGURE_DEPENDS *.md)
install(FILES ${pages} DESTINATION ${CMAKE_INSTALL_DOCDIR})

file(GLOB manuals CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} man/*.[158])
foreach(manual ${manuals})
  string(REGEX MATCH "[0-9]$" section ${manual})
  configure_file(${manual} ${manual} @ONLY)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/${manual} DESTINATION ${CMAKE_INSTALL_MANDIR}/man${section})
endforeach()
