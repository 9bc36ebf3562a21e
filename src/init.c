/* Registration, and the guard against threads in forked processes. */
#include "glue.h"

#include <R_ext/Visibility.h>

#ifdef _WIN32
static long process_id(void) { return 0; }
#else
#include <unistd.h>
static long process_id(void) { return (long)getpid(); }
#endif

static long loading_process;

/* GCC's OpenMP deadlocks in a forked child once the parent has run threads. */
size_t usable_threads(size_t n_threads) { return process_id() == loading_process ? n_threads : 1; }

#define ROUTINE(name, n_arguments)                                                                 \
  { #name, (DL_FUNC)(void (*)(void))call_##name, n_arguments }

static const R_CallMethodDef routines[] = {
    ROUTINE(open, 1),          ROUTINE(create, 4),       ROUTINE(start, 1),
    ROUTINE(sweep, 2),         ROUTINE(fit, 1),          ROUTINE(get, 2),
    ROUTINE(close, 1),         ROUTINE(summarise, 2),    ROUTINE(knots, 2),
    ROUTINE(splines, 2),       ROUTINE(osullivan, 1),    ROUTINE(first_non_numeric, 1),
    ROUTINE(describe_core, 1), ROUTINE(basis_size, 1),   ROUTINE(stack_series, 4),
    ROUTINE(deferred_list, 4), ROUTINE(smooth_drift, 2), {NULL, NULL, 0}};

attribute_visible void R_init_bayesSYNC(DllInfo *dll);

void R_init_bayesSYNC(DllInfo *dll) {
  loading_process = process_id();
  R_registerRoutines(dll, NULL, routines, NULL, NULL);
  register_deferred(dll);
  R_useDynamicSymbols(dll, FALSE);
  R_forceSymbols(dll, TRUE);
}
