#include "state/settings.h"

#include <math.h>
#include <stdbool.h>

#include "base/threads.h"

bsync_settings bsync_default_settings(void) {
  return (bsync_settings){.model = BSYNC_MODEL_PAPER,
                          .n_factors = 5,
                          .n_components = 5,
                          .linear_sd = {1e5, 1e5},
                          .half_cauchy_scale = 1e5,
                          .inclusion_shape = {1, 0},
                          .start = BSYNC_START_SPECTRAL,
                          .ladder = BSYNC_LADDER_GEOMETRIC,
                          .first_temperature = 1.9,
                          .ladder_steps = 100,
                          .absolute_tolerance = 1e-3,
                          .relative_tolerance = 1e-5,
                          .max_sweeps = 1000,
                          .kernel = BSYNC_KERNEL_FASTEST,
                          .n_threads = 1};
}

bsync_settings bsync_model_settings(bsync_model_kind kind) {
  bsync_settings settings = bsync_default_settings();
  settings.model = kind;
  if (kind == BSYNC_MODEL_ROBUST) {
    settings.ladder = BSYNC_LADDER_NONE;
    settings.absolute_tolerance = 0.02;
    settings.relative_tolerance = 1e-6;
    settings.max_sweeps = 5000;
    settings.standardise = 1;
  }
  return settings;
}

size_t bsync_thread_count(size_t n_threads) {
  size_t limit = 1;
#ifdef _OPENMP
  const int processors = omp_get_num_procs();
  const int allowed = omp_get_thread_limit();
  limit = (size_t)(processors < allowed ? processors : allowed);
#endif
  return n_threads < 1 ? 1 : n_threads < limit ? n_threads : limit;
}

static bool positive(double x) { return x > 0 && isfinite(x); }

static bool valid_ladder(const bsync_settings *s) {
  return s->ladder == BSYNC_LADDER_NONE ||
         ((unsigned)s->ladder <= BSYNC_LADDER_LINEAR && s->first_temperature >= 1 &&
          s->first_temperature < 2 && s->ladder_steps >= 1);
}

bsync_status bsync_check_settings(const bsync_settings *s) {
  if (s == NULL) {
    return BSYNC_ERROR_NULL;
  }
  if (s->n_factors < 1 || s->n_factors > BSYNC_MAX_FACTORS || s->n_components < 1 ||
      s->n_penalised == 1 || s->n_penalised > BSYNC_MAX_PENALISED) {
    return BSYNC_ERROR_RANK;
  }
  if (!positive(s->linear_sd[0]) || !positive(s->linear_sd[1]) || !positive(s->half_cauchy_scale) ||
      !positive(s->inclusion_shape[0]) ||
      !(s->inclusion_shape[1] == 0 || positive(s->inclusion_shape[1]))) {
    return BSYNC_ERROR_PRIOR;
  }
  if (!valid_ladder(s)) {
    return BSYNC_ERROR_LADDER;
  }
  if (!(s->absolute_tolerance >= 0 && s->relative_tolerance >= 0) || s->max_sweeps < 1) {
    return BSYNC_ERROR_STOPPING;
  }
  if ((unsigned)s->model > BSYNC_MODEL_ROBUST || (unsigned)s->start > BSYNC_START_RANDOM ||
      (unsigned)s->kernel > BSYNC_KERNEL_AVX2 || s->n_threads < 1 ||
      (s->grow_factors && (s->model != BSYNC_MODEL_ROBUST || s->start == BSYNC_START_RANDOM))) {
    return BSYNC_ERROR_OPTION;
  }
  return BSYNC_OK;
}
