/* The entry points that work on a model. */
#ifndef BSYNC_CALL_MODEL_H
#define BSYNC_CALL_MODEL_H

#include "convert.h"

SEXP call_open(SEXP progress);
SEXP call_create(SEXP handle, SEXP data, SEXP settings, SEXP population);
SEXP call_start(SEXP handle);
SEXP call_sweep(SEXP handle, SEXP temperature);
SEXP call_fit(SEXP handle);
SEXP call_get(SEXP handle, SEXP name);
SEXP call_close(SEXP handle);

#endif
