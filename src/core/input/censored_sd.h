/* The spread of a variable whose values are in part known only to lie beyond limits. */
#ifndef BSYNC_CENSORED_SD_H
#define BSYNC_CENSORED_SD_H

#include <stddef.h>

/* The maximum likelihood sd of a normal sample of order 1. `side` is 0 for an exact value, 1 if
 * the truth lies below it and -1 if above. Gives 1 where the exact values are too few. */
double bsync_censored_sd(const double *values, const double *side, size_t n);

#endif
