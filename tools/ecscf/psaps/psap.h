/* A public safety answering point, as its section of the configuration describes it. */
#pragma once

#include "pcscf/ims/emergency.h"
#include "tools/ecscf/location/location.h"

struct service_list SETTING_LIST(struct service);
struct civic_list SETTING_LIST(struct civic);

struct psap {
	const char *name;
	const char *uri; /* a tel URI if it is in the PSTN */
	bool ibcf;       /* it is reached through an IBCF */
	bool is_default;
	struct service_list services;

	struct text_list area_files;
	struct civic_list civic;
	struct text_list cells;
	struct text_list cell_files;
	struct text_list lines;
};

struct psap_list SETTING_LIST(struct psap);
