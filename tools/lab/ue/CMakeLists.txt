# pcscf-lab ue.
folder_library(USES tools/lab/agent tools/ecscf/location pcscf/ims pcscf/ipsec)
