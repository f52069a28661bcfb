# The transactions of RFC 3261 17, and the stack that holds them.
folder_library(USES pcscf/sip/resolver pcscf/sip/transport)
