/* Registration. */
#include "call_lists.h"
#include "call_model.h"
#include "call_regression.h"
#include "call_tools.h"
#include "deferred.h"
#include "forks.h"

#include <R_ext/Visibility.h>

#define ROUTINE(name, n_arguments)                                                                 \
  { #name, (DL_FUNC)(void (*)(void))call_##name, n_arguments }

static const R_CallMethodDef routines[] = {
    ROUTINE(open, 1),          ROUTINE(create, 4),       ROUTINE(start, 1),
    ROUTINE(sweep, 2),         ROUTINE(fit, 1),          ROUTINE(get, 2),
    ROUTINE(close, 1),         ROUTINE(summarise, 2),    ROUTINE(knots, 2),
    ROUTINE(splines, 2),       ROUTINE(osullivan, 1),    ROUTINE(first_non_numeric, 1),
    ROUTINE(describe_core, 1), ROUTINE(basis_size, 1),   ROUTINE(stack_series, 4),
    ROUTINE(deferred_list, 4), ROUTINE(smooth_drift, 2), ROUTINE(regress, 3),
    ROUTINE(answer, 5),        {NULL, NULL, 0}};

attribute_visible void R_init_bayesSYNC(DllInfo *dll);

void R_init_bayesSYNC(DllInfo *dll) {
  note_loading_process();
  R_registerRoutines(dll, NULL, routines, NULL, NULL);
  register_deferred(dll);
  R_useDynamicSymbols(dll, FALSE);
  R_forceSymbols(dll, TRUE);
}
