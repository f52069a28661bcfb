# Reads the files that users write: settings and CSV tables.
find_library(CSV_LIBRARY csv REQUIRED)
folder_library(USES pcscf/base LINKS ${CSV_LIBRARY})
