/* pcscf-lab load: many calls or registrations at a set rate. */
#pragma once

/* argv[0] is the command's name. Returns the exit status. */
int lab_load_main(int argc, char **argv);
