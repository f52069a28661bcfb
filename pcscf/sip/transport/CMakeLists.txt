# Sockets: UDP, TCP and TLS, and the resolving of names.
folder_library(USES pcscf/sip/message)
