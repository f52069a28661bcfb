/* The requests of the load generator's phones, as text appended to out. */
#pragma once

#include "pcscf/sip/message/message.h"

/* The Subject of a call that the answering side is to leave ringing. */
#define SUBJECT_CANCEL "to be cancelled"

/* One phone in one flow. */
struct sender {
	struct addr_text address;
	struct addr_text pcscf;
	char id[32]; /* the Call-ID and From tag, and the stem of the branches */
	char imsi[16];
	char imei[15];
	const char *domain;
};

void write_register(struct buf *out, const struct sender *sender, unsigned cseq, unsigned expires);
/* Its Timestamp is wall_us. */
void write_invite(struct buf *out, const struct sender *sender, const char *uri, bool to_cancel,
		  int64_t wall_us);
void write_cancel(struct buf *out, const struct sender *sender, const char *uri);

/* These need nothing but the INVITE's final response, so that a repeated one finds its ACK. */
void write_ack(struct buf *out, const struct message *response, const struct addr *pcscf);
void write_bye(struct buf *out, const struct message *response);

/* The wall_us of write_invite(), if the message has one. */
bool read_timestamp(const struct message *invite, int64_t *wall_us);
