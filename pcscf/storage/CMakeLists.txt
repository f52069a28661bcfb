# The database as the event loop sees it: commits, their alarms, and the rows of calls.
folder_library(USES db pcscf/management pcscf/sip/proxy)
