# Emergency, originating and terminating calls, and other relayed requests.
folder_library(USES pcscf/gate pcscf/registration)
