#include "input/cells.h"

#include "base/threads.h"
#include "input/bursts.h"
#include "input/censored_sd.h"
#include "input/yes_no.h"
#include "state/cells.h"

/* A median deviation times this estimates a normal's sd. */
static const double MAD_TO_SD = 1.4826;
/* The sd that scales a variable is that of its values clipped at this many spreads. */
static const double CLIP = 4;
/* With more of its values at the median, a variable's others are its signal: they
 * can be outliers only beyond this many spreads. */
static const double TIED = 1.0 / 3;
static const double TIED_DEPARTURE = 3;
/* An outlier must depart from its fit by this many times the reach of the variable's bursts. */
static const double BEYOND_BURSTS = 1.5;
/* A count's priors take its log rate to vary at least this much. */
static const double LEAST_COUNT_SD = 1;

typedef struct {
  double median, spread, sd, tied_share;
  double reach; /* of its bursts */
  size_t n_clipped;
} robust_summary;

/* Most counts are small, so their logs are looked up. */
enum { N_TABLED = 512 };
typedef struct {
  double shifted[N_TABLED], factorial[N_TABLED];
} count_logs;

static void tabulate_logs(count_logs *logs) {
  for (size_t k = 0; k < N_TABLED; k++) {
    logs->shifted[k] = log((double)k + 0.5);
    logs->factorial[k] = k > 1 ? bsync_log_gamma((double)k + 1) : 0;
  }
}

static bool is_tabled(double count) { return count < N_TABLED && count == (double)(int)count; }

static double clipped(const robust_summary *s, double value) {
  return bounded(value - s->median, s->reach > CLIP * s->spread ? s->reach : CLIP * s->spread);
}

static void measure_sd(const double *values, size_t n, robust_summary *s) {
  double sum = 0;
  double squares = 0;
  for (size_t m = 0; m < n; m++) {
    const double deviation = clipped(s, values[m]);
    s->n_clipped += deviation != values[m] - s->median;
    sum += deviation;
    squares += deviation * deviation;
  }
  s->sd = sqrt(fmax(squares - sum * sum / (double)n, 0) / (double)n);
}

/* Deviations of zero are left out of the spread, which ties would make zero. */
static robust_summary summarise_robustly(const double *values, size_t n, double *work) {
  copy_doubles(work, values, n);
  robust_summary s = {.median = bsync_median(work, n)};
  size_t n_apart = 0;
  for (size_t m = 0; m < n; m++) {
    work[n_apart] = fabs(values[m] - s.median);
    n_apart += work[n_apart] > 0;
  }
  s.tied_share = 1 - (double)n_apart / (double)n;
  s.spread = n_apart > 0 ? MAD_TO_SD * bsync_median(work, n_apart) : 0;
  measure_sd(values, n, &s);
  return s;
}

/* Writes where each visit's z starts, before it is centred. */
static void find_first_values(const bsync_model *model, const variable *v, const double *raw,
                              const count_logs *logs, double *first) {
  const bool counts = holds_counts(model, v);
  for (size_t m = 0; m < model->n_visits; m++) {
    const double x = raw[model->visits[m].row];
    first[m] = counts ? (is_tabled(x) ? logs->shifted[(int)x] : log(x + 0.5)) -
                            v->latent.log_depth[model->chains.slot_of[m]]
                      : (x - v->centre) / v->scale;
  }
}

/* Sets the variable's centre, scale and spreads from its first values. */
static void describe_variable(const bsync_model *model, variable *v, robust_summary s) {
  const bool rescaled = model->settings.standardise && !holds_counts(model, v) && s.sd > 0;
  const double unit = rescaled ? s.sd : 1;
  v->centre += rescaled ? s.median * v->scale : 0;
  v->scale *= unit;
  v->average = rescaled ? 0 : s.median;
  v->sd = holds_counts(model, v) ? fmax(s.sd, LEAST_COUNT_SD) : s.sd / unit;
  v->latent.spread = holds_counts(model, v) ? fmax(s.spread, LEAST_COUNT_SD / 2) : s.spread / unit;
  v->latent.least_departure = fmax(s.tied_share > TIED ? TIED_DEPARTURE * v->latent.spread : 0,
                                   BEYOND_BURSTS * s.reach / unit);
}

/* Limits would make a variable look narrower than it is. Its n values are in `work`, which
 * has room for as many again. */
static double sd_beyond_limits(const bsync_model *model, const double *first,
                               const unsigned char *censoring, robust_summary s, double *work,
                               size_t n) {
  double *side = work + n;
  bool any = false;
  for (size_t m = 0, k = 0; m < model->n_visits; m++) {
    const size_t row = model->visits[m].row;
    if (!isnan(first[m])) {
      work[k] = clipped(&s, work[k]) / s.sd;
      side[k++] = (censoring[row] == BSYNC_BELOW) - (censoring[row] == BSYNC_ABOVE);
      any |= censoring[row] != BSYNC_EXACT;
    }
  }
  return any ? s.sd * bsync_censored_sd(work, side, n) : s.sd;
}

/* Takes out of the first values those beyond a soft limit, which may lie far from it; but not if
 * the others have no spread. */
static void omit_soft_cells(const bsync_model *model, const unsigned char *censoring,
                            double *first) {
  double least = INFINITY;
  double most = -INFINITY;
  for (size_t m = 0; m < model->n_visits; m++) {
    if (censoring[model->visits[m].row] == BSYNC_EXACT) {
      least = fmin(least, first[m]);
      most = fmax(most, first[m]);
    }
  }
  for (size_t m = 0; m < model->n_visits && least < most; m++) {
    first[m] = censoring[model->visits[m].row] == BSYNC_EXACT ? first[m] : NAN;
  }
}

/* `work` has room for twice the visits, and `censoring` may be NULL. */
static void measure_variable(const bsync_model *model, variable *v, const double *first,
                             const unsigned char *censoring, double *work) {
  size_t n = 0;
  for (size_t m = 0; m < model->n_visits; m++) {
    work[n] = first[m];
    n += isnan(work[n]) == 0;
  }
  robust_summary s = summarise_robustly(work, n, work + n);
  if (s.n_clipped > 1 && model->terms.bursts && !holds_counts(model, v)) {
    for (size_t m = 0; m < model->n_visits; m++) {
      v->values[model->chains.slot_of[m]] = (first[m] - s.median) / s.spread;
    }
    s.reach = s.spread * bsync_burst_reach(&model->chains, v->values);
    measure_sd(work, n, &s);
  }
  v->signature = 0;
  for (size_t m = 0; m < n && s.sd > 0; m++) {
    v->signature += fabs(clipped(&s, work[m])) / (s.sd * (double)n);
  }
  if (censoring != NULL && s.sd > 0 && !holds_counts(model, v)) {
    s.sd = sd_beyond_limits(model, first, censoring, s, work, n);
  }
  if (v->latent.yes_no) {
    s.sd = s.spread = 1;
  }
  describe_variable(model, v, s);
}

static void fill_counts(const bsync_model *model, variable *v, const double *raw,
                        const count_logs *logs, const double *first) {
  v->latent.active = true;
  for (size_t m = 0; m < model->n_visits; m++) {
    const double count = raw[model->visits[m].row];
    if (!isnan(count)) {
      v->latent.observed[model->chains.slot_of[m]] = count;
      v->values[model->chains.slot_of[m]] = first[m] - v->average;
      v->latent.constant -=
          is_tabled(count) ? logs->factorial[(int)count] : bsync_log_gamma(count + 1);
    }
  }
}

static void fill_values(const bsync_model *model, const variable *v, const double *raw) {
  const double gain = 1 / v->scale;
  for (size_t m = 0; m < model->n_visits; m++) {
    const double value = raw[model->visits[m].row];
    v->values[model->chains.slot_of[m]] =
        isnan(value) ? 0 : (value - v->centre) * gain - v->average;
  }
}

/* A censored value starts half a spread beyond its limit. If that is soft, it starts at what the
 * variable's own spread implies. */
static void censor_values(const bsync_model *model, variable *v, const double *raw,
                          const unsigned char *given, unsigned char *row) {
  for (size_t m = 0; m < model->n_visits; m++) {
    const size_t at = model->visits[m].row;
    if (given[at] != BSYNC_EXACT && !isnan(raw[at])) {
      const size_t slot = model->chains.slot_of[m];
      displace(model, v, slot);
      v->latent.censoring = row;
      row[slot] = given[at];
      const double side = given[at] == BSYNC_BELOW ? 1 : -1;
      const double spread = v->latent.spread;
      v->values[slot] =
          v->latent.limit_variance > 0
              ? censored_cell(&v->latent, v->values[slot], side, 0, spread * spread).mean
              : v->values[slot] - side * spread / 2;
    }
  }
}

static void mark_unseen(const bsync_model *model, variable *v, const double *raw) {
  const pattern *gaps = v->pattern;
  v->latent.active = true;
  for (size_t m = 0, g = 0; m < model->n_visits; m++) {
    const size_t slot = model->chains.slot_of[m];
    if (g < gaps->n_missing && gaps->missing[g] == m) {
      g++;
    } else if (isnan(raw[model->visits[m].row]) && holds_counts(model, v)) {
      v->latent.observed[slot] = UNSEEN_CELL;
    } else if (isnan(raw[model->visits[m].row])) {
      v->latent.hints[slot] = UNSEEN_CELL;
    }
  }
}

/* `work` has room for three times the visits. */
static void load_variable(const bsync_model *model, const bsync_data *data, size_t j,
                          const count_logs *logs, unsigned char *censoring, double *work) {
  variable *v = model->variables + j;
  const double *raw = data->values + j * model->n_visits;
  const bool counts = holds_counts(model, v);
  const unsigned char *given = data->censoring ? data->censoring + j * model->n_visits : NULL;
  v->centre = data->centre && !counts ? data->centre[j] : 0;
  v->scale = data->scale && !counts ? data->scale[j] : 1;
  v->stale = true;
  find_first_values(model, v, raw, logs, work);
  const double limit_sd = given && data->limit_sd ? data->limit_sd[j] : 0;
  if (!model->projection) {
    if (given != NULL && limit_sd > 0) {
      omit_soft_cells(model, given, work);
    }
    v->latent.yes_no = bsync_is_yes_no(data, j);
    measure_variable(model, v, work, given, work + model->visit_stride);
  }
  v->latent.limit_variance = limit_sd * limit_sd / (v->scale * v->scale);
  if (counts) {
    fill_counts(model, v, raw, logs, work);
  } else {
    fill_values(model, v, raw);
  }
  if (given != NULL && !counts) {
    censor_values(model, v, raw, given, censoring + j * model->row_length);
  }
  if (v->latent.n_unseen > 0) {
    mark_unseen(model, v, raw);
  }
}

/* Counts the cells of each sample that could be outliers. */
static void count_cells(bsync_model *model) {
  const size_t n = model->row_length;
  for (size_t j = 0; j < model->n_variables; j++) {
    const variable *v = model->variables + j;
    double *n_cells = model->views[v->view].n_cells;
    model->always_latent |= v->latent.active;
    for (size_t slot = 0; slot < n && v->latent.n_unseen > 0; slot++) {
      n_cells[slot] -= is_unseen(model, v, slot);
    }
    padded_add(n_cells, n_cells, 1, model->chains.filled, n);
    for (size_t g = 0; g < v->pattern->n_missing; g++) {
      n_cells[model->chains.slot_of[v->pattern->missing[g]]] -= 1;
    }
    for (size_t slot = 0; slot < n && v->latent.censoring != NULL; slot++) {
      n_cells[slot] -= is_censored(v, slot);
    }
  }
}

static bool has_only_outliers(const bsync_model *model, const bsync_data *data) {
  bool counts = false;
  for (size_t k = 0; k < model->n_views; k++) {
    counts |= model->views[k].counts;
  }
  return !counts && data->censoring == NULL;
}

bsync_status bsync_load_cells(bsync_model *model, const bsync_data *data) {
  arena *memory = &model->memory;
  const size_t p = model->n_variables;
  const size_t n = model->row_length;
  const size_t room = 3 * model->visit_stride + PADDING;
  double *work = bsync_take_doubles(memory, room, model->settings.n_threads);
  double *observed = bsync_reserve(memory, p, n * sizeof(double));
  float *hints = bsync_reserve(memory, p, n * sizeof(float));
  unsigned char *censoring = bsync_reserve(memory, data->censoring ? p : 0, n);
  cell_site *sites = bsync_reserve(memory, model->projection ? p : 0, n * sizeof(cell_site));
  TRY(memory_status(model));
  const bool by_sample = has_only_outliers(model, data);
  model->observed_stride = by_sample ? p : 1;
  count_logs logs;
  tabulate_logs(&logs);
  for (size_t first = 0; first < p; first += variables_per_batch(model)) {
    const size_t end =
        first + variables_per_batch(model) < p ? first + variables_per_batch(model) : p;
    PARALLEL_FOR(model->settings.n_threads, 256)
    for (size_t j = first; j < end; j++) {
      model->variables[j].latent.observed = observed + (by_sample ? j : j * n);
      model->variables[j].latent.hints = hints + j * n;
      model->variables[j].latent.sites = model->projection ? sites + j * n : NULL;
      load_variable(model, data, j, &logs, censoring, work + thread_index() * room);
      model->variables[j].squares =
          padded_dot(model->variables[j].values, model->variables[j].values, n);
    }
    TRY(report_progress(model));
  }
  for (const variable *v = model->variables; v < model->variables + p; v++) {
    if (!isfinite(v->squares + v->sd + v->scale)) {
      return BSYNC_ERROR_INFINITE;
    }
    if (!model->projection && !(v->sd > 0)) {
      return BSYNC_ERROR_CONSTANT;
    }
  }
  count_cells(model);
  return BSYNC_OK;
}
