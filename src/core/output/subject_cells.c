#include "output/subject_cells.h"

#include <stdlib.h>

#include "base/lanes.h"
#include "state/cells.h"
#include "state/heed.h"

/* A tile keeps its filter's lever, weight, spreads and decay. The tiles share the others. */
enum { TILE_ARRAYS = 3 + N_STATES };
enum { CARRY, TIME, RENEWAL, SEEN, RESIDUALS, PULLS, SHARED_ARRAYS = PULLS + FILTERED };

subject_cells bsync_make_subject_cells(bsync_model *model, size_t most_visits) {
  arena *memory = &model->memory;
  const size_t p = padded(model->n_variables);
  const size_t n_factors = model->n_factors;
  subject_cells cells = {.n_tiles = p / CHAINS};
  cells.loadings = bsync_take_doubles(memory, p, n_factors);
  cells.weights = bsync_take_doubles(memory, p, n_factors);
  cells.square_weights = bsync_take_doubles(memory, p, n_factors);
  cells.variance_weights = bsync_take_doubles(memory, p, n_factors);
  cells.precisions = bsync_take_doubles(memory, p, 1);
  cells.heed = bsync_take_doubles(memory, p, 1);
  cells.filters = bsync_take(memory, cells.n_tiles, sizeof(drift_filter));
  cells.variance_filters = bsync_take(memory, cells.n_tiles, sizeof(drift_filter));
  cells.targets = bsync_take_doubles(memory, p, most_visits);
  cells.site_shifts = bsync_take_doubles(memory, p, most_visits);
  cells.room = bsync_take_doubles(memory, p, most_visits * 2 * TILE_ARRAYS);
  cells.work = bsync_take_doubles(memory, CHAINS, most_visits * SHARED_ARRAYS);
  for (size_t j = 0; j < model->n_variables && !memory->failed; j++) {
    const variable *v = model->variables + j;
    cells.precisions[j] = v->noise.precision;
    for (size_t q = 0; q < n_factors; q++) {
      const size_t at = (j / CHAINS * n_factors + q) * CHAINS + j % CHAINS;
      const double mean = loading_mean(v->loadings + q);
      cells.loadings[at] = mean;
      cells.weights[at] = v->noise.precision * mean;
      cells.square_weights[at] = v->noise.precision * loading_square(v->loadings + q);
      cells.variance_weights[at] = cells.square_weights[at] - cells.weights[at] * mean;
    }
  }
  return cells;
}

static double *shared_array(const subject_cells *cells, size_t which) {
  return cells->work + which * cells->n_visits * CHAINS;
}

static size_t slot_of(const bsync_model *model, size_t m) {
  return model->chained ? model->chains.slot_of[m] : m;
}

static int compare_visits(const void *left, const void *right) {
  const uint32_t a = *(const uint32_t *)left;
  const uint32_t b = *(const uint32_t *)right;
  return (a > b) - (a < b);
}

static bool is_missing(const pattern *gaps, size_t m) {
  const uint32_t key = (uint32_t)m;
  return gaps->n_missing > 0 &&
         bsearch(&key, gaps->missing, gaps->n_missing, sizeof key, compare_visits) != NULL;
}

bool bsync_has_latent_cells(const bsync_model *model, const subject_cells *cells) {
  for (const variable *v = model->variables; v < model->variables + model->n_variables; v++) {
    for (size_t k = 0; k < cells->n_visits && v->latent.active; k++) {
      if (holds_counts(model, v) || is_displaced(v, slot_of(model, cells->visits[k]))) {
        return true;
      }
    }
  }
  return false;
}

/* Without chains, the mean has been taken off the values already. */
static double known_part(const bsync_model *model, const variable *v, size_t m) {
  double known = model->chained ? value_at(model, v->mean, m) : 0;
  for (size_t r = 0; r < model->n_covariates - model->local.n_columns; r++) {
    known += v->mean[model->n_splines + r] * model->covariates[m + r * model->n_visits];
  }
  return known +
         local_effect(&model->local, model->row_length, local_means(model, v), slot_of(model, m));
}

/* Baselines are a drift with only a level. Under q they do not follow the loadings, as drifts do,
 * so the loadings' variances do not meet them. Nor do those meet the latent cells' sites. */
static void build_tile(const bsync_model *model, subject_cells *cells, size_t tile,
                       bool for_variances) {
  const size_t n = cells->n_visits * CHAINS;
  double *room = cells->room + (2 * tile + for_variances) * TILE_ARRAYS * n;
  double *decay = room + 5 * n;
  double *renewal = shared_array(cells, RENEWAL);
  double *seen = shared_array(cells, SEEN);
  chain_kernels kernels = {.time = shared_array(cells, TIME), .renewal = renewal};
  bool sloped = false;
  set_zero(decay, n);
  set_zero(renewal, n);
  set_zero(seen, n);
  for (size_t t = 0; t < CHAINS && tile * CHAINS + t < model->n_variables; t++) {
    const variable *v = model->variables + tile * CHAINS + t;
    const double baseline = for_variances ? 0 : v->baseline_variance * v->noise.precision;
    const bsync_drift drift =
        model->chained ? bsync_drift_of(v->drift) : (bsync_drift){.level = baseline};
    const size_t shape = bsync_nearest_shape(drift.length);
    set_chain_kernel(&kernels, t, drift);
    sloped |= drift.slope > 0;
    for (size_t k = 0, at = t; k < cells->n_visits; k++, at += CHAINS) {
      const size_t m = cells->visits[k];
      const size_t slot = slot_of(model, m);
      const cell_site site = v->latent.active ? v->latent.sites[slot] : (cell_site){0};
      if (model->chained) {
        decay[at] = model->chains.decay[shape][slot];
        renewal[at] = model->chains.renewal[shape][slot];
      }
      seen[at] = is_missing(v->pattern, m) ? 0 : for_variances ? 1 : 1 / (1 + site.noise);
      if (!for_variances) {
        cells->targets[tile * n + at] = v->values[slot] - known_part(model, v, m);
        cells->site_shifts[tile * n + at] = site.noise * site.pull;
      }
    }
  }
  drift_filter *filter = (for_variances ? cells->variance_filters : cells->filters) + tile;
  *filter = (drift_filter){.n_slots = n,
                           .carry = shared_array(cells, CARRY),
                           .decay = decay,
                           .lever = room,
                           .weight = room + n,
                           .spread = {room + 2 * n, room + 3 * n, room + 4 * n}};
  filter->sloped = sloped;
  run_filter(filter, &kernels, seen);
}

__attribute__((nonnull)) static void apply_precision(const drift_filter *filter, double *x) {
  const double *in = x;
  double unused = 0;
  filter_forward(filter, &in, x, &unused, 1, true);
  filter_backward(filter, x, 1, false, true);
}

/* Adds a tile's rows `x` to each factor's row of `sums`, with the variables' `weights`. */
static void add_weighted(const bsync_model *model, const subject_cells *cells, size_t tile,
                         const double *weights, const double *x, double *sums) {
  const size_t n = cells->n_visits;
  for (size_t q = 0; q < model->n_factors; q++) {
    const double *own = weights + (tile * model->n_factors + q) * CHAINS;
    for (size_t m = 0; m < n; m++) {
      sums[q * n + m] += padded_dot(own, x + m * CHAINS, CHAINS);
    }
  }
}

void bsync_weigh_cells(const bsync_model *model, subject_cells *cells, rough_precision out) {
  const size_t n = cells->n_visits;
  const double *seen = shared_array(cells, SEEN);
  double *absorbed = shared_array(cells, PULLS);
  for (size_t at = 0; at < n * CHAINS; at++) {
    shared_array(cells, CARRY)[at] = at >= CHAINS;
    shared_array(cells, TIME)[at] = model->visits[cells->visits[at / CHAINS]].time;
  }
  set_zero(out.weight, model->n_factors * n);
  set_zero(out.absorbed, model->n_factors * n);
  set_zero(out.of_variances, model->n_factors * n);
  for (size_t tile = 0; tile < cells->n_tiles; tile++) {
    build_tile(model, cells, tile, true);
    add_weighted(model, cells, tile, cells->variance_weights, seen, out.of_variances);
    build_tile(model, cells, tile, false);
    for (size_t at = 0; at < n * CHAINS; at++) {
      absorbed[at] = 1;
    }
    apply_precision(cells->filters + tile, absorbed);
    for (size_t at = 0; at < n * CHAINS; at++) {
      absorbed[at] = fmax(seen[at] - fmax(absorbed[at], 0), 0);
    }
    add_weighted(model, cells, tile, cells->square_weights, seen, out.weight);
    add_weighted(model, cells, tile, cells->square_weights, absorbed, out.absorbed);
  }
  add_scaled(out.weight, 1, out.of_variances, model->n_factors * n);
}

/* Minus the factors' part of a tile's cells. */
static double *less_factors(const bsync_model *model, const subject_cells *cells, size_t tile,
                            const double *values) {
  const size_t n = cells->n_visits;
  const double *loadings = cells->loadings + tile * model->n_factors * CHAINS;
  double *rows = shared_array(cells, PULLS);
  for (size_t m = 0; m < n; m++) {
    double fit[CHAINS] = {0};
    for (size_t q = 0; q < model->n_factors; q++) {
      UNROLLED
      for (size_t t = 0; t < CHAINS; t += LANES) {
        store(fit + t, load(fit + t) - values[q * n + m] * load(loadings + q * CHAINS + t));
      }
    }
    copy_doubles(rows + m * CHAINS, fit, CHAINS);
  }
  return rows;
}

/* P times the tile's residuals, which are left in their shared array. */
static double *tile_pulls(const bsync_model *model, const subject_cells *cells, size_t tile,
                          const double *values) {
  const size_t n = cells->n_visits * CHAINS;
  double *residuals = shared_array(cells, RESIDUALS);
  double *pulls = less_factors(model, cells, tile, values);
  padded_add(residuals, pulls, 1, cells->targets + tile * n, n);
  padded_add(pulls, residuals, 1, cells->site_shifts + tile * n, n);
  apply_precision(cells->filters + tile, pulls);
  return pulls;
}

static void find_heed(const subject_cells *cells, size_t tile, const double *pulls) {
  const size_t n = cells->n_visits * CHAINS;
  for (size_t c = 0; c < CHAINS; c += LANES) {
    lanes squares = splat(0);
    lanes n_seen = splat(0);
    for (size_t at = c; at < n; at += CHAINS) {
      squares += load(shared_array(cells, RESIDUALS) + at) * load(pulls + at);
      n_seen +=
          if_below(splat(0), load(cells->variance_filters[tile].weight + at), splat(1), splat(0));
    }
    const lanes heed = heed_of(squares * load(cells->precisions + tile * CHAINS + c), n_seen);
    store(cells->heed + tile * CHAINS + c, cells->heeds ? heed : splat(1));
  }
}

static void add_heeded(const bsync_model *model, const subject_cells *cells, size_t tile, double *x,
                       double *pulls) {
  for (size_t at = 0; at < cells->n_visits * CHAINS; at += LANES) {
    store(x + at, load(x + at) * load(cells->heed + tile * CHAINS + at % CHAINS));
  }
  add_weighted(model, cells, tile, cells->weights, x, pulls);
}

static void add_variance_pulls(const bsync_model *model, const subject_cells *cells, size_t tile,
                               const double *values, double *pulls) {
  const size_t n = cells->n_visits;
  double *rows = shared_array(cells, PULLS);
  for (size_t first = 0; first < model->n_factors; first += FILTERED) {
    const size_t count = smaller(model->n_factors - first, FILTERED);
    for (size_t at = 0; at < count * n * CHAINS; at += LANES) {
      store(rows + at, splat(values[first * n + at / CHAINS]));
    }
    whiten(cells->variance_filters + tile, rows, rows, count);
    for (size_t k = 0; k < count * n; k++) {
      const size_t place = (tile * model->n_factors + first + k / n) * CHAINS;
      pulls[first * n + k] -=
          padded_dot(cells->variance_weights + place, rows + k * CHAINS, CHAINS);
    }
  }
}

void bsync_pull_on_values(const bsync_model *model, const subject_cells *cells,
                          const double *values, double *pulls) {
  set_zero(pulls, model->n_factors * cells->n_visits);
  for (size_t tile = 0; tile < cells->n_tiles; tile++) {
    double *own = tile_pulls(model, cells, tile, values);
    find_heed(cells, tile, own);
    add_heeded(model, cells, tile, own, pulls);
    add_variance_pulls(model, cells, tile, values, pulls);
  }
}

void bsync_pull_of_step(const bsync_model *model, const subject_cells *cells, const double *step,
                        double *pulls) {
  set_zero(pulls, model->n_factors * cells->n_visits);
  for (size_t tile = 0; tile < cells->n_tiles; tile++) {
    double *rows = less_factors(model, cells, tile, step);
    apply_precision(cells->filters + tile, rows);
    add_heeded(model, cells, tile, rows, pulls);
  }
}

void bsync_follow_values(const bsync_model *model, const subject_cells *cells,
                         const double *values) {
  const double *pulls = NULL;
  for (size_t j = 0; j < model->n_variables; j++) {
    const variable *v = model->variables + j;
    pulls = j % CHAINS == 0 ? tile_pulls(model, cells, j / CHAINS, values) : pulls;
    for (size_t k = 0; k < cells->n_visits && v->latent.active; k++) {
      const size_t slot = slot_of(model, cells->visits[k]);
      const cell_site site = v->latent.sites[slot];
      v->values[slot] += site.noise * (site.pull - pulls[k * CHAINS + j % CHAINS]);
    }
  }
}
