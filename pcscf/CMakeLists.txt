pcscf_add_folders(base ims sip admin pcrf ipsec)
if(TARGET pcscf_sip AND TARGET pcscf_storage)
  add_subdirectory(daemon)
endif()
