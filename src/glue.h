/* Conversions between R objects and the core's types. Each one checks the type
 * and length that the core will rely on, and raises an R error otherwise. */
#ifndef BSYNC_GLUE_H
#define BSYNC_GLUE_H

#include <stdbool.h>

#define R_NO_REMAP
#include <R.h>
#include <R_ext/Rdynload.h>
#include <Rinternals.h>

#include "bayessync.h"

/* convert.c */
_Noreturn void fail(const char *kind, const char *before, const char *detail, const char *after);
void check_status(bsync_status status);
void check_shape(bool valid, const char *name);
size_t as_size(SEXP x, const char *name);
const double *as_doubles(SEXP x, size_t length, const char *name);
const double *optional_doubles(SEXP list, const char *name, size_t length);
bsync_data as_data(SEXP list);
bsync_settings as_settings(SEXP list);
bsync_population as_population(SEXP list, const bsync_settings *settings, const bsync_data *data);

/* init.c */
size_t usable_threads(size_t n_threads);

/* call_model.c */
SEXP call_open(SEXP progress);
SEXP call_create(SEXP handle, SEXP data, SEXP settings, SEXP population);
SEXP call_start(SEXP handle);
SEXP call_sweep(SEXP handle, SEXP temperature);
SEXP call_fit(SEXP handle);
SEXP call_get(SEXP handle, SEXP name);
SEXP call_close(SEXP handle);

/* call_lists.c */
SEXP call_first_non_numeric(SEXP list);
SEXP call_stack_series(SEXP subjects, SEXP n_rows, SEXP columns, SEXP n_columns);

/* deferred.c */
void register_deferred(DllInfo *dll);
SEXP call_deferred_list(SEXP names, SEXP length, SEXP compute, SEXP like);

/* call_tools.c */
SEXP call_summarise(SEXP data, SEXP n_threads);
SEXP call_smooth_drift(SEXP residuals, SEXP with_variance);
SEXP call_basis_size(SEXP median_visits);
SEXP call_knots(SEXP time, SEXP n_penalised);
SEXP call_splines(SEXP knots, SEXP time);
SEXP call_osullivan(SEXP knots);
SEXP call_describe_core(SEXP settings);

#endif
