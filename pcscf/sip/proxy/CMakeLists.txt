# The stateful proxy of RFC 3261 16, and the dialogs that it relays.
folder_library(USES pcscf/sip/hops)
