#ifndef REFUSALS_H
#define REFUSALS_H

#include <dechirp.h>

/* Checks that bad arguments give their errors and write nothing, and that DaRe's state survives a move.
 * It prints the line of each check that fails, and then their number. The node is its scratch. */
void check_refusals(dechirp_node *node);

#endif
