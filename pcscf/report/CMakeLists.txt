# The P-CSCF's own status, gauges, alarms and control commands.
folder_library(USES pcscf/call)
