# pcscf-lab scscf.
folder_library(
  USES tools/lab/agent pcscf/ims pcscf/sip/hops pcscf/sip/proxy
  LINKS PkgConfig::LIBXML2)
