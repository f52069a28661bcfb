file(GLOB_RECURSE pages CONFIGURE_DEPENDS *.md)

# The source tree is not installed. So in the installed pages a link into conf/ leads to the
# examples, and any other link out of docs/ keeps only its words.
foreach(page ${pages})
  file(RELATIVE_PATH name ${CMAKE_CURRENT_SOURCE_DIR} ${page})
  get_filename_component(folder ${name} DIRECTORY)
  string(REGEX REPLACE "[^/]+" "../" to_docs "${folder}")
  string(REPLACE "." "[.]" to_root ../${to_docs})
  set(made ${CMAKE_CURRENT_BINARY_DIR}/pages/${name})
  file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/pages/${folder})
  add_custom_command(OUTPUT ${made}
    COMMAND sed -E -e "s,[]][(]${to_root}conf/(systemd/)?,](${to_docs}examples/,g"
      -e "s,[[]([^][]+)[]][(]${to_root}[^)]*[)],\\1,g" ${page} > ${made}
    DEPENDS ${page} VERBATIM)
  list(APPEND made_pages ${made})
  install(FILES ${made} DESTINATION ${CMAKE_INSTALL_DOCDIR}/${folder})
endforeach()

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
add_custom_target(manuals ALL DEPENDS ${made_manuals} ${made_pages})
