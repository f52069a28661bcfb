#include "pcscf/request/asked_for.h"

#include "pcscf/sip/proxy/transfer.h"

static struct asked_for work_out(const struct message *request, const struct config *config,
				 const struct proxy *proxy)
{
	struct asked_for asked = decide_asked_for(str_of(request->uri), &config->emergency);
	const struct referral *referral =
		asked.service.name[0] ? NULL : proxy_find_referral(proxy, request);

	if (referral)
		asked.referred = str_copy(asked.service.name, sizeof asked.service.name,
					  str_of(referral->service));
	return asked;
}

struct asked_for asked_for_in(struct message *request, const struct config *config,
			      const struct proxy *proxy)
{
	struct asked_for *noted = request->note;
	struct asked_for asked;

	if (noted)
		return *noted;
	asked = work_out(request, config, proxy);
	request->note = noted = su_alloc(request->home, sizeof *noted);
	if (noted)
		*noted = asked;
	return asked;
}
