# What may come in and go out: trust, rates, overload, and the rules for header fields.
folder_library(USES pcscf/request)
