/* The commands of pcscf-lab. argv[0] is the command's name; each returns the exit status. */
#pragma once

int lab_load_main(int argc, char **argv);
int lab_psap_main(int argc, char **argv);
int lab_scscf_main(int argc, char **argv);
int lab_ue_main(int argc, char **argv);
