# The E-CSCF's rules for header fields and bodies: identity, charging and location.
folder_library(USES tools/ecscf/config)
