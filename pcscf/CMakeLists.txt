pcscf_add_folders(base ims sip admin pcrf ipsec)
