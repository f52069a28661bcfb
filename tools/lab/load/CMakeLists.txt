# pcscf-lab load.
folder_library(USES tools/lab/common pcscf/ims)
