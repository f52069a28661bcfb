# Next hops: which address of which hop a request tries next, and their health.
folder_library(USES pcscf/sip/transaction LINKS m)
