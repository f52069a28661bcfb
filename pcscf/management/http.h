/* /metrics and /healthz, served from within the loop. */
#pragma once

#include "pcscf/base/addr.h"
#include "pcscf/base/error.h"

struct http;

int http_open(struct http **http, const struct addr *addr, const char *program, struct error *err);
void http_free(struct http *http);
