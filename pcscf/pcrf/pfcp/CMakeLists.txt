# Learns whose each UE address is, by watching the PFCP between an SMF and its UPFs.
pkg_check_modules(PCAP REQUIRED IMPORTED_TARGET GLOBAL libpcap>=1.10)
pkg_check_modules(MNL REQUIRED IMPORTED_TARGET GLOBAL libmnl)
folder_library(USES db pcscf/ims pcscf/management LINKS PkgConfig::PCAP PkgConfig::MNL)
