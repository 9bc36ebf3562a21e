/* One sweep, and the ELBO. */
#ifndef BSYNC_SWEEP_H
#define BSYNC_SWEEP_H

#include "state/model.h"

typedef enum {
  SWEEP_FACTORS, /* on the ladder only: leaves the variables as they are */
  SWEEP_LIGHT,   /* leaves the latent values as they are */
  SWEEP_FULL,    /* updates them if any cell always has one */
  SWEEP_REVIEW   /* also updates the outliers, and lets the drift's kernels move */
} sweep_kind;

/* Light or full, for the sweep with this number. */
sweep_kind bsync_sweep_kind(const bsync_model *model, size_t n_sweeps);

/* Updates the factors, then the variables. At temperature 1 it sets model->elbo. */
bsync_status bsync_advance(bsync_model *model, double temperature, sweep_kind kind);

/* The ELBO's terms for factor q's curves, scores, visit noise and inclusion rates. */
double bsync_factor_elbo(const bsync_model *model, size_t q);

#endif
