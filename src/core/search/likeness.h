/* How alike the variables' residuals are, and which have a close neighbour, at a cost that is about
 * linear in their number. */
#ifndef BSYNC_LIKENESS_H
#define BSYNC_LIKENESS_H

#include "state/model.h"

typedef struct {
  double length;  /* of its row; 0 if the variable takes no part */
  double sd;      /* of its residuals */
  double between; /* the share of their squares that is constant within subjects */
  double n_seen;
  double nearest; /* the most evidence that any neighbour was found to have */
} residual_profile;

typedef struct {
  size_t n_variables, stride;
  double n_subjects;
  int8_t *rows; /* a variable's standardised residuals at the visits, in coarse steps */
  residual_profile *profiles;
} likeness;

/* Check the memory for failure. */
likeness bsync_measure_likeness(const bsync_model *model, arena *memory);

double bsync_correlation(const likeness *l, size_t a, size_t b);

/* In nats, for b belonging with a; 0 unless that is far beyond chance. */
double bsync_pair_evidence(const likeness *l, size_t a, size_t b);

#endif
