# The rules of 3GPP as pure functions: identifiers, access information and verdicts.
folder_library(USES pcscf/settings)
