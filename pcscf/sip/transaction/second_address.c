#include "pcscf/sip/transaction/second_address.h"

#include "pcscf/base/log.h"

bool second_address_is_known(const struct second_addresses *known, const struct addr *first,
			     const struct addr *second)
{
	for (size_t i = 0; i < SECOND_ADDRESSES_MAX && i < known->noted; i++)
		if (addr_same_ip(&known->hosts[i].first, first) &&
		    addr_same_ip(&known->hosts[i].second, second))
			return true;
	return false;
}

void second_address_note(struct second_addresses *known, const struct addr *first,
			 const struct addr *second)
{
	size_t slot = known->noted % SECOND_ADDRESSES_MAX;

	if (second_address_is_known(known, first, second))
		return;
	known->hosts[slot].first = *first;
	known->hosts[slot].second = *second;
	known->noted++;
	log_warning("second_address", log_addr("hop", first),
		    log_text("answers_from", addr_ip_text(second).s),
		    log_text("hint",
			     "add that address to trusted, and its first answer is not delayed"));
}
