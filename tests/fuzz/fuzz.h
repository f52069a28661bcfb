/* What every fuzz target needs. */
#pragma once

#include "pcscf/base/text.h"

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Each target defines these two. fuzz_start() runs once, before the first input. */
void fuzz_start(void);
void fuzz_one(struct str input);

/* A property of the product that no input may break. Unlike assert(), it is in every build. */
#define REQUIRE(condition) ((condition) ? (void)0 : fuzz_fail(#condition, __FILE__, __LINE__))

_Noreturn void fuzz_fail(const char *condition, const char *file, int line);

bool same_bytes(struct str a, struct str b);
/* Whether part is a view into whole. */
bool is_within(struct str part, struct str whole);
