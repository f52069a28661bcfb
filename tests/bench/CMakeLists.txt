add_executable(bench-floor floor.c)
link_folders(bench-floor pcscf/base)

add_executable(bench-psap-selection psap_selection.c)
link_folders(bench-psap-selection tools/ecscf)
