# A call from its first request to its end, and its row in the database.
folder_library(USES tools/ecscf/routing)
