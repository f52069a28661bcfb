# Asks the PCRF for identities, location and bearers.
folder_library(USES diameter pcscf/ims pcscf/management pcscf/sip/message)
