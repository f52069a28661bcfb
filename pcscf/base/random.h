/* Values that a peer cannot guess. */
#pragma once

#include <stddef.h>
#include <stdint.h>

void random_bytes(void *to, size_t len);
uint64_t random_u64(void);

/* Fills text with size - 1 lower-case hexadecimal digits and a NUL. */
void random_hex(char *text, size_t size);
