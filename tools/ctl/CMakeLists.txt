# pcscfctl, which asks a daemon or its database and shows the answer.
folder_library(USES db pcscf/ims pcscf/management)
folder_program(pcscfctl)
