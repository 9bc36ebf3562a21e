/* The entry points that read nested lists. */
#ifndef BSYNC_CALL_LISTS_H
#define BSYNC_CALL_LISTS_H

#include "convert.h"

SEXP call_first_non_numeric(SEXP list);
SEXP call_stack_series(SEXP subjects, SEXP n_rows, SEXP columns, SEXP n_columns);

#endif
