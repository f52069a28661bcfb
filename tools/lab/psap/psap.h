/* pcscf-lab psap: an answering point. */
#pragma once

/* argv[0] is the command's name. Returns the exit status. */
int lab_psap_main(int argc, char **argv);
