/* The mixed model per variable. */
#ifndef BSYNC_CALL_REGRESSION_H
#define BSYNC_CALL_REGRESSION_H

#include "convert.h"

SEXP call_regress(SEXP data, SEXP design, SEXP n_threads);
SEXP call_answer(SEXP data, SEXP design, SEXP regression, SEXP questions, SEXP n_threads);

#endif
