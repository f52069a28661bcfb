/* Which AVP each plain member of the structs in message.h stands for, in both directions. */
#pragma once

#include "diameter/dictionary.h"

/* A table ends with AVP_UNKNOWN. */
struct field {
	enum avp_name name;
	enum {
		FIELD_NUMBER, /* struct rx_number */
		FIELD_SET,    /* uint32_t, of RX_BIT() */
		FIELD_TEXT,   /* struct rx_text */
		FIELD_TEXTS   /* struct rx_text[2] */
	} type;
	size_t offset;
};

extern const struct field message_fields[];
extern const struct field component_fields[];
extern const struct field sub_component_fields[];
extern const struct field flows_fields[];

enum {
	END_USER_E164 = 0,
	END_USER_IMSI = 1,
	END_USER_SIP_URI = 2,
	EQUIPMENT_IMEISV = 0,
	FEATURE_LIST_1 = 1
};
