# A SIP user agent, for the phone, the PSAP and the S-CSCF.
folder_library(USES tools/lab/common)
