#include "pcscf/request/asked_for.h"

struct asked_for asked_for_in(struct message *request, const struct config *config)
{
	struct asked_for *noted = request->note;
	struct asked_for asked;

	if (noted)
		return *noted;
	asked = decide_asked_for(str_of(request->uri), &config->emergency);
	request->note = noted = su_alloc(request->home, sizeof *noted);
	if (noted)
		*noted = asked;
	return asked;
}
