/* A model behind an external pointer. R opens the handle first and closes it on
 * exit, so an error or interrupt may jump out of any call here without a leak. */
#include <string.h>

#include "call_model.h"

static SEXP handle_tag(void) { return Rf_install("bayesSYNC_model"); }

static bsync_model **model_slot(SEXP handle) {
  SEXP tag = handle_tag();
  if (TYPEOF(handle) != EXTPTRSXP || R_ExternalPtrTag(handle) != tag ||
      R_ExternalPtrAddr(handle) == NULL) {
    fail("core", "", "The model's handle is not open", ".");
  }
  return R_ExternalPtrAddr(handle);
}

static void release(SEXP handle) {
  bsync_model **slot = R_ExternalPtrAddr(handle);
  if (slot != NULL) {
    bsync_free(*slot);
    R_Free(slot);
    R_ClearExternalPtr(handle);
  }
}

static int on_progress(const bsync_progress *progress, void *context) {
  SEXP report = R_ExternalPtrProtected((SEXP)context);
  R_CheckUserInterrupt();
  if (progress->n_sweeps > 0 && !Rf_isNull(report)) {
    SEXP n_sweeps = PROTECT(Rf_ScalarReal((double)progress->n_sweeps));
    SEXP temperature = PROTECT(Rf_ScalarReal(progress->temperature));
    SEXP call = PROTECT(Rf_lang4(report, (SEXP)context, n_sweeps, temperature));
    Rf_eval(call, R_BaseEnv);
    UNPROTECT(3);
  }
  return 0;
}

/* `progress` is NULL or a function of the handle, the sweep and its temperature. */
SEXP call_open(SEXP progress) {
  SEXP handle = PROTECT(R_MakeExternalPtr(NULL, handle_tag(), progress));
  R_RegisterCFinalizerEx(handle, release, TRUE);
  R_SetExternalPtrAddr(handle, R_Calloc(1, bsync_model *));
  UNPROTECT(1);
  return handle;
}

SEXP call_close(SEXP handle) {
  model_slot(handle);
  release(handle);
  return R_NilValue;
}

SEXP call_create(SEXP handle, SEXP data, SEXP settings, SEXP population) {
  bsync_model **slot = model_slot(handle);
  const bsync_data core_data = as_data(data);
  bsync_settings core_settings = as_settings(settings);
  core_settings.callback = on_progress;
  core_settings.context = handle;
  check_status(*slot == NULL ? BSYNC_OK : BSYNC_ERROR_STATE);
  if (Rf_isNull(population)) {
    check_status(bsync_create(&core_data, &core_settings, slot));
  } else {
    const bsync_population fixed = as_population(population, &core_settings, &core_data);
    check_status(bsync_create_projection(&core_data, &core_settings, &fixed, slot));
  }
  return R_NilValue;
}

SEXP call_start(SEXP handle) {
  check_status(bsync_start(*model_slot(handle)));
  return R_NilValue;
}

SEXP call_sweep(SEXP handle, SEXP temperature) {
  check_status(bsync_sweep(*model_slot(handle), *as_doubles(temperature, 1, "temperature")));
  return R_NilValue;
}

SEXP call_fit(SEXP handle) {
  bsync_outcome outcome;
  check_status(bsync_fit(*model_slot(handle), &outcome));
  const char *names[] = {"n_sweeps", "converged", "n_passes", "growth", "ending", "n_moving", ""};
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, names));
  SET_VECTOR_ELT(result, 0, Rf_ScalarInteger((int)outcome.n_sweeps));
  SET_VECTOR_ELT(result, 1, Rf_ScalarLogical(outcome.converged));
  SET_VECTOR_ELT(result, 2, Rf_ScalarInteger((int)outcome.n_passes));
  SET_VECTOR_ELT(result, 3, Rf_ScalarInteger((int)outcome.growth));
  SET_VECTOR_ELT(result, 4, Rf_ScalarInteger((int)outcome.ending));
  SET_VECTOR_ELT(result, 5, Rf_ScalarInteger((int)outcome.n_moving));
  UNPROTECT(1);
  return result;
}

static bsync_field field_called(SEXP name) {
  int field = Rf_isString(name) && XLENGTH(name) == 1 ? 0 : BSYNC_FIELD_COUNT;
  while (field < BSYNC_FIELD_COUNT &&
         strcmp(bsync_field_name((bsync_field)field), CHAR(STRING_ELT(name, 0))) != 0) {
    field++;
  }
  return (bsync_field)field;
}

/* Always an array of three dimensions. */
SEXP call_get(SEXP handle, SEXP name) {
  const bsync_model *model = *model_slot(handle);
  const bsync_field field = field_called(name);
  size_t extents[3];
  check_status(bsync_shape(model, field, extents));
  SEXP result =
      PROTECT(Rf_alloc3DArray(REALSXP, (int)extents[0], (int)extents[1], (int)extents[2]));
  check_status(bsync_get(model, field, REAL(result), (size_t)XLENGTH(result)));
  UNPROTECT(1);
  return result;
}
