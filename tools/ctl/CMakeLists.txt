add_executable(pcscfctl
  client.c commands.c explain.c filter.c lists.c main.c place.c records.c sheet.c shown.c)
target_link_libraries(pcscfctl pcscf_admin pcscf_db pcscf_ims)
install(TARGETS pcscfctl DESTINATION ${CMAKE_INSTALL_BINDIR})
