# Sockets: UDP, TCP and TLS.
folder_library(USES pcscf/sip/message pcscf/sip/resolver)
