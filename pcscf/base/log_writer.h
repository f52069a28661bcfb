/* Between log.c, which makes the lines, and log_writer.c, which gets them out. */
#pragma once

#include <stddef.h>

void log_writer_put(const char *line, size_t len);
