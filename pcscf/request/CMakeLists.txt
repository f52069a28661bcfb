# What every new request needs: its record, its refusal, and its way to a next hop.
folder_library(USES pcscf/config pcscf/storage)
