add_library(pcscf_lab_pcrf STATIC
  cell.c commands.c gx.c pcrf_main.c rx.c sessions.c show.c subscribers.c)
target_link_libraries(pcscf_lab_pcrf PRIVATE pcscf_lab pcscf_diameter)
