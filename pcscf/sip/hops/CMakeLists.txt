# Lists of next hops: their addresses and their health.
folder_library(USES pcscf/sip/transaction)
