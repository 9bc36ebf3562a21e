/* Nested lists hold millions of short vectors, too many to visit one by one in R. */
#include "call_lists.h"

static int holds_plain_numbers(SEXP x) {
  if (TYPEOF(x) != LGLSXP) {
    return Rf_isNull(x) || ((TYPEOF(x) == REALSXP || TYPEOF(x) == INTSXP) && !Rf_isObject(x));
  }
  for (R_xlen_t k = 0; k < XLENGTH(x); k++) {
    if (LOGICAL_ELT(x, k) != NA_LOGICAL) {
      return 0;
    }
  }
  return 1;
}

/* The position of the first element that is not plain numbers or all NA, else 0. */
SEXP call_first_non_numeric(SEXP list) {
  check_shape(TYPEOF(list) == VECSXP, "Y");
  for (R_xlen_t k = 0; k < XLENGTH(list); k++) {
    if (!holds_plain_numbers(VECTOR_ELT(list, k))) {
      return Rf_ScalarReal((double)k + 1);
    }
  }
  return Rf_ScalarReal(0);
}

static void copy_series(SEXP series, double *into, R_xlen_t n) {
  if (Rf_xlength(series) != n || !Rf_isNumeric(series)) {
    return;
  }
  const double *numbers = REAL_RO(PROTECT(Rf_coerceVector(series, REALSXP)));
  for (R_xlen_t k = 0; k < n; k++) {
    into[k] = numbers[k];
  }
  UNPROTECT(1);
}

/* A matrix in which subject i has n_rows[i] rows, and their series j stands in
 * column columns[[i]][j]. Cells that no series of that length fills are NA. */
SEXP call_stack_series(SEXP subjects, SEXP n_rows, SEXP columns, SEXP n_columns) {
  const R_xlen_t n_subjects = Rf_xlength(subjects);
  const int width = (int)as_size(n_columns, "n_columns");
  check_shape(TYPEOF(subjects) == VECSXP, "Y");
  check_shape(TYPEOF(columns) == VECSXP && XLENGTH(columns) == n_subjects, "columns");
  check_shape(TYPEOF(n_rows) == INTSXP && XLENGTH(n_rows) == n_subjects, "n_rows");
  R_xlen_t height = 0;
  for (R_xlen_t i = 0; i < n_subjects; i++) {
    height += INTEGER_ELT(n_rows, i);
    check_shape(INTEGER_ELT(n_rows, i) >= 0 && height <= INT_MAX, "n_rows");
  }
  SEXP result = PROTECT(Rf_allocMatrix(REALSXP, (int)height, width));
  double *values = REAL(result);
  for (R_xlen_t cell = 0; cell < height * width; cell++) {
    values[cell] = NA_REAL;
  }
  for (R_xlen_t i = 0; i < n_subjects; values += INTEGER_ELT(n_rows, i++)) {
    SEXP series = VECTOR_ELT(subjects, i);
    SEXP places = VECTOR_ELT(columns, i);
    check_shape(TYPEOF(series) == VECSXP && TYPEOF(places) == INTSXP &&
                    XLENGTH(places) <= XLENGTH(series),
                "columns");
    for (R_xlen_t j = 0; j < XLENGTH(places); j++) {
      const int column = INTEGER_ELT(places, j);
      check_shape(column >= 1 && column <= width, "columns");
      copy_series(VECTOR_ELT(series, j), values + height * (column - 1), INTEGER_ELT(n_rows, i));
    }
  }
  UNPROTECT(1);
  return result;
}
