/* The mixed model per variable. */
#ifndef BSYNC_CALL_REGRESSION_H
#define BSYNC_CALL_REGRESSION_H

#include "convert.h"

SEXP call_regress(SEXP data, SEXP design, SEXP settings);
SEXP call_answer(SEXP data, SEXP design, SEXP regression, SEXP questions, SEXP settings);

#endif
