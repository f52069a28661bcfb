/* pcscf-lab scscf: a registrar and a router of calls. */
#pragma once

/* argv[0] is the command's name. Returns the exit status. */
int lab_scscf_main(int argc, char **argv);
