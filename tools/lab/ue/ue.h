/* pcscf-lab ue: a phone. */
#pragma once

/* argv[0] is the command's name. Returns the exit status. */
int lab_ue_main(int argc, char **argv);
