#include "pcscf/request/access.h"

#include "pcscf/sip/message/fields.h"

static bool is_same_country(const struct netloc *netloc, struct message *request,
			    const struct served_area *area)
{
	enum origin origin = netloc_origin(netloc, area);

	if (origin == ORIGIN_UNKNOWN && request)
		origin = access_origin(fields_join(request, H_P_ACCESS_NETWORK_INFO), area);
	return origin == ORIGIN_HOME || origin == ORIGIN_SAME_COUNTRY;
}

struct netloc_header access_network_provided(const struct netloc *netloc, struct message *request,
					     const struct config *config)
{
	return netloc_header(netloc,
			     config->same_country &&
				     is_same_country(netloc, request, &config->network.area));
}
