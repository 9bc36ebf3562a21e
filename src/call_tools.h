/* The entry points that need no model. */
#ifndef BSYNC_CALL_TOOLS_H
#define BSYNC_CALL_TOOLS_H

#include "convert.h"

SEXP call_summarise(SEXP data, SEXP n_threads);
SEXP call_smooth_drift(SEXP residuals, SEXP with_variance);
SEXP call_basis_size(SEXP median_visits);
SEXP call_knots(SEXP time, SEXP n_penalised);
SEXP call_splines(SEXP knots, SEXP time);
SEXP call_osullivan(SEXP knots);
SEXP call_describe_core(SEXP settings);

#endif
