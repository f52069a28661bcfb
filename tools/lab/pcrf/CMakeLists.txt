# pcscf-lab pcrf.
folder_library(USES tools/lab/common diameter pcscf/ims)
