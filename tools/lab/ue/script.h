/* The steps on the command line of `pcscf-lab ue`, run one after another. */
#pragma once

#include "tools/lab/ue/settings.h"

/* Whether the text names a step, with the right kind of value. */
int script_check_step(const char *text, struct error *err);

/* Runs checked steps, up to a NULL, within the loop. Fails if the outcome is not the expected. */
int script_run(const struct ue_settings *settings, char *const *steps, struct error *err);

/* "none" gives NULL. */
option_reader option_cell;
