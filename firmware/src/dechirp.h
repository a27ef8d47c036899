/* The ends of dechirp's links that run on a microcontroller. docs/firmware.md is the manual. */
#ifndef DECHIRP_H
#define DECHIRP_H

#include "dechirp/dare.h"
#include "dechirp/ecr.h"
#include "dechirp/lorabee.h"
#include "dechirp/node.h"
#include "dechirp/redcos.h"

#endif
