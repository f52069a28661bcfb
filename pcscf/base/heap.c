#include "pcscf/base/heap.h"

#include <malloc.h>
#include <stdint.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
	LARGE_STEP = 128 << 20,
	USUAL_STEP = 128 << 10
};

static char *advised_until;

void heap_expect_growth(void)
{
	char *end = sbrk(0);

	end -= (uintptr_t)end % (uintptr_t)getpagesize();
	if (!advised_until)
		mallopt(M_TOP_PAD, LARGE_STEP);
	else if (end > advised_until)
		madvise(advised_until, (size_t)(end - advised_until), MADV_HUGEPAGE);
	advised_until = end;
}

void heap_growth_over(void)
{
	if (advised_until)
		mallopt(M_TOP_PAD, USUAL_STEP);
	advised_until = NULL;
}
