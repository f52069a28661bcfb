/* Private: cuts text into lines and header fields, for messages, streams and body parts alike. */
#pragma once

#include "pcscf/sip/message/message.h"

enum header header_of(struct str name);

/* RFC 3261 25.1. */
bool is_token(struct str text);
/* Not empty, and with no blank or control character: fit to stand in a request line. */
bool is_word(struct str text);
/* A word that begins like a URI of some scheme. */
bool is_request_uri(struct str text);
bool has_line_break(struct str text);
/* Whether every quote and angle bracket that opens is closed. */
bool is_closed(struct str text);

/* A copy for free(), or NULL. A quoted string may hold a NUL; a blank takes its place. */
char *text_without_nuls(struct str text);

/* Takes a line from rest, and returns it without its LF or CRLF. */
struct str line_next(struct str *rest);

/*
 * Takes a field from rest; or takes the empty line after the last one, and returns false. The value
 * is still folded. What is no field, for lack of a colon or a proper name, has an empty name.
 */
bool field_next(struct str *rest, struct field *field);

/* The length up to and with the first empty line, looked for from offset on; 0 if there is none. */
size_t head_length(struct str text, size_t offset);
