/* Values as people read them. Much of the text comes from the network, and none may act. */
#pragma once

#include <jansson.h>

#include "pcscf/base/text.h"

/* Any value, on one line; nothing for null. Its key tells a time from other numbers. */
size_t show_value(struct buf *out, const char *key, const json_t *value);

/* In ASCII, on one line. */
void show_json(struct buf *out, const json_t *value);

/* Writes it to stdout, and frees it. False, and the user has been told, if that failed. */
bool show_all(struct buf *out);
