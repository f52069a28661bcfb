# pcscf-lab psap.
folder_library(USES tools/lab/agent tools/ecscf/location pcscf/ims)
