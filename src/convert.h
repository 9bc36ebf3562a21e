/* Conversions between R objects and the core's types. Each one checks the type
 * and length that the core will rely on, and raises an R error otherwise. */
#ifndef BSYNC_CONVERT_H
#define BSYNC_CONVERT_H

#include <stdbool.h>

#define R_NO_REMAP
#include <R.h>
#include <Rinternals.h>

#include "bayessync.h"

_Noreturn void fail(const char *kind, const char *before, const char *detail, const char *after);
void check_status(bsync_status status);
void check_shape(bool valid, const char *name);
SEXP element(SEXP list, const char *name);
size_t size_or(SEXP list, const char *name, size_t fallback);
const int *optional_integers(SEXP list, const char *name, size_t length);
size_t as_size(SEXP x, const char *name);
const double *as_doubles(SEXP x, size_t length, const char *name);
const double *optional_doubles(SEXP list, const char *name, size_t length);
bsync_data as_data(SEXP list);
bsync_settings as_settings(SEXP list);
bsync_population as_population(SEXP list, const bsync_settings *settings, const bsync_data *data);

#endif
