/* pcscf-lab pcrf: a PCRF that knows who its subscribers are, and misbehaves on request. */
#pragma once

/* argv[0] is the word "pcrf". Returns the exit status. */
int lab_pcrf_main(int argc, char **argv);
