#include "variables/drift_setup.h"

#include <string.h>

#include "base/special.h"
#include "base/threads.h"
#include "state/inclusion.h"

/* The prior on how often each kernel is taken, in counts per variable. Each variable picks
 * one kernel on weak evidence, so without a flat part the most common would take all. A
 * line mimics a slow wander and then extrapolates too far, so it must earn its place. */
static const double FLAT_COUNTS = 1;
static const double NO_LINE_COUNTS = 10;

static double kernel_prior(size_t axis, size_t position) {
  if (axis == AXIS_LINE) {
    return position == 0 ? NO_LINE_COUNTS : 0;
  }
  return FLAT_COUNTS / (double)bsync_axis_length(axis);
}

static void allocate_group(bsync_model *model, group_work *g) {
  arena *memory = &model->pass_memory;
  const pass *p = model->pass;
  const size_t n = model->row_length;
  const size_t n_own = model->n_own;
  const size_t rows = p->regressor_stride;
  const size_t own_rows = round_up(n_own, ROWS);
  const size_t n_layers = round_up(model->local.n_layers, FILTERED);
  const size_t n_local = model->local.n_columns + 1;
  *g = (group_work){.seen = bsync_take_doubles(memory, n, 1),
                    .absorbed = bsync_take_doubles(memory, n, 2),
                    .relief = bsync_take_doubles(memory, model->n_factors, 1 + MOST_NEIGHBOURS),
                    .whitened = bsync_take_doubles(memory, n, rows),
                    .trial_whitened =
                        bsync_take_doubles(memory, n, rows > n_layers ? rows : n_layers),
                    .whitened_layers = bsync_take_doubles(memory, n, n_layers),
                    .local_information = bsync_take_doubles(memory, n_local, 1 + MOST_NEIGHBOURS),
                    .local_steps = bsync_take_doubles(memory, n_local, 1),
                    .net_values = bsync_take_doubles(memory, n, n_layers > 0 ? TILE : 0),
                    .gram = bsync_take_doubles(memory, rows, rows + MOST_NEIGHBOURS * own_rows),
                    .squares = bsync_take_doubles(memory, model->n_factors, 1 + MOST_NEIGHBOURS),
                    .moments = bsync_take_doubles(memory, padded(p->n_moments), 1),
                    .data_sums = bsync_take_doubles(memory, n, p->slot_stride),
                    .own_sums = bsync_take_doubles(memory, padded(n_own), model->n_factors),
                    .fit_weights = bsync_take_doubles(memory, rows, p->slot_stride),
                    .coef = bsync_take_doubles(memory, TILE, n_own),
                    .prior = bsync_take_doubles(memory, TILE, n_own),
                    .projection = bsync_take_doubles(memory, TILE, n_own),
                    .shift = bsync_take_doubles(memory, TILE * n_own + model->spline_stride, 1),
                    .root = bsync_take_doubles(memory, TILE, triangle_index(n_own, 0)),
                    .variance = bsync_take_doubles(memory, TILE, n_own),
                    .covariance = bsync_take_doubles(memory, TILE, triangle_index(n_own, 0)),
                    .square_matrix = bsync_take_doubles(memory, n_own, n_own),
                    .residuals = bsync_take_doubles(memory, n, TILE),
                    .cell_variances = bsync_take_doubles(memory, n, TILE)};
  double *filters = bsync_take_doubles(memory, FILTER_ARRAYS * n, 1 + MOST_NEIGHBOURS);
  if (memory->failed) {
    return;
  }
  g->filter = filter_in(filters, n);
  for (size_t r = 0; r < MOST_NEIGHBOURS; r++) {
    g->trials[r].filter = filter_in(filters + (r + 1) * FILTER_ARRAYS * n, n);
    g->trials[r].gram = g->gram + (rows + r * own_rows) * rows;
    g->trials[r].squares = g->squares + (r + 1) * model->n_factors;
    g->trials[r].local_information = g->local_information + (r + 1) * n_local;
    g->trials[r].relief = g->relief + (r + 1) * model->n_factors;
  }
}

static void allocate_pieces(bsync_model *model) {
  arena *memory = &model->pass_memory;
  pass *p = model->pass;
  const size_t n = model->visit_stride;
  const size_t n_kernels = bsync_axis_length(0) * bsync_axis_length(1) * bsync_axis_length(2);
  const size_t n_groups = n_kernels * (model->n_patterns + 1);
  const size_t most = (n_groups < model->n_variables ? n_groups : model->n_variables) + MOST_CHUNKS;
  const bool gaps = model->n_patterns > 0;
  p->group_of = bsync_take(memory, model->n_variables, sizeof(size_t));
  p->piece_moments = bsync_reserve(memory, most, padded(p->n_moments) * sizeof(double));
  p->piece_absorbed = bsync_reserve(memory, most, n * sizeof(double));
  p->piece_seen = bsync_reserve(memory, gaps ? most : 0, n * sizeof(double));
  p->absorbed_moments = bsync_take_doubles(memory, n, p->n_moments);
  p->seen_moments = bsync_take_doubles(memory, n, gaps ? p->n_moments : 0);
  p->level_steps = bsync_take_doubles(memory, n, model->n_factors);
}

bsync_status bsync_create_drift_pass(bsync_model *model) {
  arena *memory = &model->pass_memory;
  pass *p = model->pass;
  const size_t n = model->row_length;
  p->regressor_stride = round_up(model->n_own + model->n_factors, ROWS);
  p->regressors = bsync_take_doubles(memory, n, p->regressor_stride);
  p->value_variances = bsync_take_doubles(memory, n, model->n_factors);
  p->level_variances = bsync_take_doubles(memory, n, model->n_factors);
  allocate_pieces(model);
  p->outlier_odds = bsync_take_doubles(memory, n, model->n_views);
  p->keys = bsync_take(memory, model->n_variables, sizeof(uint64_t));
  for (size_t t = 0; t < model->settings.n_threads && !memory->failed; t++) {
    allocate_group(model, &p->work[t].group);
  }
  TRY(memory_status(model));
  bsync_lay_regressors(model);
  return BSYNC_OK;
}

void bsync_lay_regressors(const bsync_model *model) {
  const pass *p = model->pass;
  const size_t n = model->row_length;
  const curve_set *design = &model->mean_design;
  for (size_t m = 0; m < model->n_visits; m++) {
    double *slot = p->regressors + model->chains.slot_of[m];
    for (size_t k = 0; k < model->n_own; k++) {
      slot[k * n] = k < design->n_curves
                        ? value_at(model, design->coef + k * design->stride, m)
                        : model->covariates[m + (k - design->n_curves) * model->n_visits];
    }
  }
}

/* A key holds a variable's pattern, kernel, family and position, from the top down. */
enum { POSITION_BITS = 24, KERNEL_BITS = 14 };

static uint64_t key_of(const bsync_model *model, size_t j) {
  const variable *v = model->variables + j;
  uint64_t key = v->pattern->n_missing == 0 ? 0 : 1 + (uint64_t)(v->pattern - model->patterns);
  key = (key << (unsigned)KERNEL_BITS | drift_code(v->drift)) << 1U | holds_counts(model, v);
  return key << (unsigned)POSITION_BITS | j;
}

/* Sorts the list by its keys, unless it is sorted. */
static void group_variables(const bsync_model *model) {
  const pass *p = model->pass;
  PARALLEL_FOR(model->n_threads, 1024)
  for (size_t k = 0; k < model->n_variables; k++) {
    p->keys[k] = key_of(model, p->order[k]);
  }
  bool sorted = true;
  for (size_t k = 1; k < model->n_variables; k++) {
    sorted &= p->keys[k - 1] < p->keys[k];
  }
  if (!sorted) {
    bsync_sort_keys(p->keys, model->n_variables);
    for (size_t k = 0; k < model->n_variables; k++) {
      p->order[k] = (size_t)(p->keys[k] & ((1U << (unsigned)POSITION_BITS) - 1));
    }
  }
  for (size_t k = 1; k < model->n_variables; k++) {
    const bool same = (p->keys[k] ^ p->keys[k - 1]) >> (unsigned)(POSITION_BITS + 1) == 0;
    p->group_of[k] = p->group_of[k - 1] + !same;
  }
}

/* How many variables take each position of each axis, a group of the sorted list at a time. */
static void count_positions(const bsync_model *model, double counts[N_AXES][MOST_POSITIONS]) {
  const pass *p = model->pass;
  for (size_t first = 0, end = 0; first < model->n_variables; first = end) {
    while (end < model->n_variables &&
           (p->keys[end] ^ p->keys[first]) >> (unsigned)POSITION_BITS == 0) {
      end++;
    }
    for (size_t axis = 0; axis < N_AXES; axis++) {
      counts[axis][model->variables[p->order[first]].drift.at[axis]] += (double)(end - first);
    }
  }
}

/* How often each position of each axis is taken has a Dirichlet prior. Sets
 * E[log frequency], and returns the ELBO's terms for the kernels and frequencies. */
static double learn_kernel_frequencies(const bsync_model *model) {
  const double p = (double)model->n_variables;
  double elbo = 0;
  double taken[N_AXES][MOST_POSITIONS] = {{0}};
  if (!(model->pass->steps & STEP_OPEN_MIND)) {
    count_positions(model, taken);
  }
  for (size_t axis = 0; axis < N_AXES; axis++) {
    const double *counts = taken[axis];
    double prior_sum = 0;
    for (size_t k = 0; k < bsync_axis_length(axis); k++) {
      const double prior = 1 + p * kernel_prior(axis, k);
      const double weight = model->pass->steps & STEP_OPEN_MIND ? log1p(kernel_prior(axis, k))
                                                                : bsync_digamma(prior + counts[k]);
      model->pass->drift_log_prior[axis][k] = weight;
      elbo += bsync_log_gamma(prior + counts[k]) - bsync_log_gamma(prior);
      prior_sum += prior;
    }
    elbo += bsync_log_gamma(prior_sum) - bsync_log_gamma(prior_sum + p);
  }
  return elbo;
}

void bsync_prepare_drift_pass(const bsync_model *model) {
  pass *p = model->pass;
  const size_t n = model->row_length;
  for (size_t a = 0; a < model->n_factors; a++) {
    const factor *f = model->factors + p->factor_in[a];
    for (size_t m = 0; m < model->n_visits; m++) {
      const size_t slot = model->chains.slot_of[m];
      p->regressors[(model->n_own + a) * n + slot] = f->value[m];
      p->value_variances[a * n + slot] = fmax(f->square[m] - f->value[m] * f->value[m], 0);
      p->level_variances[a * n + slot] = f->level_variance[m];
    }
    copy_doubles(p->values + a * model->visit_stride, f->value, model->n_visits);
    set_zero(p->level_steps + a * model->visit_stride, model->n_visits);
  }
  p->counts_may_fail = p->steps & STEP_SCREEN;
  for (size_t k = 0; k < model->n_views && p->steps & STEP_LATENT; k++) {
    const view_state *of = model->views + k;
    for (size_t slot = 0; slot < n; slot++) {
      p->outlier_odds[k * n + slot] =
          inclusion_log_odds(OUTLIER_PRIOR, of->outliers[slot], of->n_cells[slot], 1);
      p->counts_may_fail |= of->counts && of->outliers[slot] > 0;
    }
  }
  group_variables(model);
  p->drift_elbo = learn_kernel_frequencies(model);
}

static void sum_pieces(const bsync_model *model, const double *rows, double *table) {
  const pass *p = model->pass;
  const size_t n = model->visit_stride;
  const size_t block = 20;
  PARALLEL_FOR(model->n_threads, 1)
  for (size_t first = 0; first < p->n_moments; first += block) {
    const size_t count = p->n_moments - first < block ? p->n_moments - first : block;
    set_zero(table + first * n, count * n);
    p->kernel->add_products(rows, p->n_pieces, n, table + first * n, count,
                            p->piece_moments + first, padded(p->n_moments));
  }
}

/* Neighbouring pieces mostly see the same cells, and then need one product between them. */
static void merge_alike_pieces(const bsync_model *model) {
  pass *p = model->pass;
  const size_t n = model->visit_stride;
  const size_t stride = padded(p->n_moments);
  size_t last = 0;
  for (size_t k = 1; k < p->n_pieces; k++) {
    const double *seen = p->piece_seen + k * n;
    if (memcmp(p->piece_seen + last * n, seen, n * sizeof(double)) == 0) { /* NOLINT: 0 or 1 */
      add_scaled(p->piece_moments + last * stride, 1, p->piece_moments + k * stride, p->n_moments);
    } else if (++last < k) {
      padded_copy(p->piece_seen + last * n, seen, n);
      padded_copy(p->piece_moments + last * stride, p->piece_moments + k * stride, stride);
    }
  }
  p->n_pieces = last + 1;
}

void bsync_sum_pieces(const bsync_model *model) {
  const pass *p = model->pass;
  if (model->terms.drift_follows_factors) {
    sum_pieces(model, p->piece_absorbed, p->absorbed_moments);
  }
  if (model->n_patterns > 0) {
    merge_alike_pieces(model);
    sum_pieces(model, p->piece_seen, p->seen_moments);
  }
}

void bsync_count_outliers(bsync_model *model) {
  const size_t n = model->row_length;
  model->echo = 0;
  for (const variable *v = model->variables;
       v < model->variables + model->n_variables && model->always_latent; v++) {
    model->echo += echoed_share(model, v) / (double)model->n_variables;
  }
  for (size_t k = 0; k < model->n_views; k++) {
    copy_doubles(model->views[k].outliers, model->pass->sums.outliers + k * n, n);
  }
}

double bsync_drift_elbo(const bsync_model *model) {
  double elbo = model->pass->drift_elbo;
  for (const view_state *of = model->views; of < model->views + model->n_views; of++) {
    for (size_t slot = 0; slot < model->row_length; slot++) {
      elbo += of->n_cells[slot] > 0
                  ? inclusion_elbo(OUTLIER_PRIOR, of->outliers[slot], of->n_cells[slot])
                  : 0;
    }
  }
  return elbo;
}
