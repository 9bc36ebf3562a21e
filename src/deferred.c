/* Numeric vectors that are computed when first read. A base list of them costs a
 * cell apiece, however long they are. They are saved as ordinary vectors.
 *
 * The first slot of one is its list's source: list(function, length). The second
 * is its position there, an integer, until the values take its place. */
#include "deferred.h"

#include <R_ext/Altrep.h>

static R_altrep_class_t deferred_class;

static bool is_computed(SEXP x) { return TYPEOF(R_altrep_data2(x)) == REALSXP; }

static R_xlen_t deferred_length(SEXP x) {
  if (is_computed(x)) {
    return XLENGTH(R_altrep_data2(x));
  }
  return INTEGER_ELT(VECTOR_ELT(R_altrep_data1(x), 1), 0);
}

static void *deferred_values(SEXP x, Rboolean writeable) {
  (void)writeable;
  if (!is_computed(x)) {
    SEXP call = PROTECT(Rf_lang2(VECTOR_ELT(R_altrep_data1(x), 0), R_altrep_data2(x)));
    SEXP values = PROTECT(Rf_eval(call, R_BaseEnv));
    as_doubles(values, (size_t)deferred_length(x), "fit");
    R_set_altrep_data2(x, Rf_duplicate(values));
    R_set_altrep_data1(x, R_NilValue);
    UNPROTECT(2);
  }
  return REAL(R_altrep_data2(x));
}

static const void *computed_values(SEXP x) {
  return is_computed(x) ? REAL_RO(R_altrep_data2(x)) : NULL;
}

void register_deferred(DllInfo *dll) {
  deferred_class = R_make_altreal_class("deferred", "bayesSYNC", dll);
  R_set_altrep_Length_method(deferred_class, deferred_length);
  R_set_altvec_Dataptr_method(deferred_class, deferred_values);
  R_set_altvec_Dataptr_or_null_method(deferred_class, computed_values);
}

/* A list in which element k is compute(k), with this length and the attributes of `like`. */
SEXP call_deferred_list(SEXP names, SEXP length, SEXP compute, SEXP like) {
  const R_xlen_t n = Rf_xlength(names);
  const size_t size = as_size(length, "length");
  check_shape(TYPEOF(names) == STRSXP && n <= INT_MAX && Rf_isFunction(compute), "names");
  check_shape(Rf_isNull(like) || (size_t)Rf_xlength(like) == size, "like");
  SEXP source = PROTECT(Rf_allocVector(VECSXP, 2));
  SET_VECTOR_ELT(source, 0, compute);
  SET_VECTOR_ELT(source, 1, Rf_ScalarInteger((int)size));
  SEXP list = PROTECT(Rf_allocVector(VECSXP, n));
  for (R_xlen_t k = 0; k < n; k++) {
    SEXP position = PROTECT(Rf_ScalarInteger((int)k + 1));
    SET_VECTOR_ELT(list, k, R_new_altrep(deferred_class, source, position));
    UNPROTECT(1);
    if (!Rf_isNull(like)) {
      SHALLOW_DUPLICATE_ATTRIB(VECTOR_ELT(list, k), like);
    }
  }
  Rf_setAttrib(list, R_NamesSymbol, names);
  UNPROTECT(2);
  return list;
}
