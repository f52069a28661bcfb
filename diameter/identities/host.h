/*
 * All that the extension takes from the freeDiameter of the PCRF. These functions, and the types
 * that they take, are the same in 1.2 and 1.5. fd_g_config is not, so it is never touched.
 */
#pragma once

#include <freeDiameter/freeDiameter-host.h>
#include <freeDiameter/libfdcore.h>

/* Weak, so that the file still loads in a version that lacks one, and can then turn itself off. */
#pragma weak fd_dict_getdict
#pragma weak fd_dict_getval
#pragma weak fd_dict_search
#pragma weak fd_disp_register
#pragma weak fd_disp_unregister
#pragma weak fd_hook_register
#pragma weak fd_hook_unregister
#pragma weak fd_msg_answ_getq
#pragma weak fd_msg_avp_add
#pragma weak fd_msg_avp_hdr
#pragma weak fd_msg_avp_new
#pragma weak fd_msg_avp_setvalue
#pragma weak fd_msg_browse_internal
#pragma weak fd_msg_free
#pragma weak fd_msg_hdr
#pragma weak fd_msg_model
