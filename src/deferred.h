/* Vectors that are computed when first read. */
#ifndef BSYNC_DEFERRED_H
#define BSYNC_DEFERRED_H

#include "convert.h"

#include <R_ext/Rdynload.h>

void register_deferred(DllInfo *dll);
SEXP call_deferred_list(SEXP names, SEXP length, SEXP compute, SEXP like);

#endif
