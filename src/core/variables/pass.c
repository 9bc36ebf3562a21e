/* Runs a pass: summarises the factors, spreads the chunks over the threads, and
 * adds up their tallies. */
#include "variables/pass.h"

#include "base/threads.h"
#include "state/inclusion.h"
#include "variables/drift_setup.h"
#include "variables/pass_setup.h"

/* Idle variables are updated in one pass of this many. */
static const size_t IDLE_PERIOD = 10;
/* Surplus factors vanish in the first few passes, which take all crews. */
static const size_t PASSES_BEFORE_TURNS = 3;
/* With fewer variables, the factors cost more than sparing could save. */
static const size_t LEAST_TO_SPARE = 512;

static const factor *in_slot(const bsync_model *model, size_t slot) {
  return model->factors + model->pass->factor_in[slot];
}

/* Adds visit m's second moments. Distinct factors are independent under q. */
static void add_moments(const bsync_model *model, size_t m, double *moments) {
  const pass *p = model->pass;
  for (size_t a = 0; a < model->n_factors; a++) {
    const factor *f = in_slot(model, a);
    for (size_t b = 0; b < a && a < p->n_live; b++) {
      *moments++ += f->value[m] * p->values[b * model->visit_stride + m];
    }
    *moments++ += f->square[m];
  }
}

static void cross_with_splines(const bsync_model *model) {
  const pass *p = model->pass;
  const size_t stride = padded(p->n_live);
  set_zero(p->cross, model->spline_rows * stride);
  for (size_t a = 0; a < p->n_live; a++) {
    const double *value = in_slot(model, a)->value;
    for (size_t m = 0; m < model->n_visits;) {
      const size_t span = model->visits[m].span;
      double sums[ORDER] = {0};
      for (; m < model->n_visits && model->visits[m].span == span; m++) {
        add_quad(sums, value[m], model->local_splines + ORDER * m);
      }
      for (size_t s = 0; s < ORDER; s++) {
        p->cross[(span + s) * stride + a] += sums[s];
      }
    }
  }
}

static void sum_values_by_subject(const bsync_model *model) {
  const pass *p = model->pass;
  double *rows = p->subject_rows + model->n_splines * model->subject_stride;
  set_zero(rows, p->n_live * model->subject_stride);
  for (size_t a = 0; a < p->n_live; a++) {
    const double *value = in_slot(model, a)->value;
    for (size_t m = 0; m < model->n_visits; m++) {
      rows[a * model->subject_stride + model->visits[m].subject] += value[m];
    }
  }
}

static void tabulate_visits(const bsync_model *model) {
  const pass *p = model->pass;
  const size_t stride = padded(p->n_moments);
  set_zero(p->visit_moments, stride * model->n_visits);
  for (size_t m = 0; m < model->n_visits; m++) {
    for (size_t a = 0; a < padded(p->n_live); a++) {
      p->visit_values[m * padded(p->n_live) + a] = a < p->n_live ? in_slot(model, a)->value[m] : 0;
    }
    add_moments(model, m, p->visit_moments + m * stride);
  }
}

static void sum_moments(const bsync_model *model) {
  const pass *p = model->pass;
  set_zero(p->moments, padded(p->n_moments));
  for (size_t a = 0; a < model->n_factors; a++) {
    const factor *f = in_slot(model, a);
    for (size_t b = 0; b < a && a < p->n_live; b++) {
      p->moments[moment_index(p, a, b)] =
          padded_dot(f->value, in_slot(model, b)->value, model->visit_stride);
    }
    p->moments[moment_index(p, a, a)] = sum_of(f->square, model->n_visits);
  }
}

static void set_log_odds(const bsync_model *model) {
  const pass *p = model->pass;
  for (size_t k = 0; k < model->n_views; k++) {
    const view_state *of = model->views + k;
    for (size_t a = 0; a < model->n_factors; a++) {
      p->log_odds[k * model->n_factors + a] =
          inclusion_log_odds(of->inclusion_prior, of->included[p->factor_in[a]],
                             (double)of->n_variables, p->temperature);
    }
  }
}

static void summarise_factors(const bsync_model *model, const pass *p) {
  for (size_t a = 0; a < p->n_live; a++) {
    copy_doubles(p->values + a * model->visit_stride, in_slot(model, a)->value, model->n_visits);
  }
  cross_with_splines(model);
  sum_moments(model);
  if (model->terms.baselines) {
    sum_values_by_subject(model);
  }
  if (model->n_patterns > 0) {
    tabulate_visits(model);
  }
}

/* Runs the kernel over a list of variables; their sums end in the first tally. */
static void run_list(const bsync_model *model, const size_t *list, size_t count, bool with_sums) {
  const pass *p = model->pass;
  const size_t n_chunks = chunk_count(count);
  PARALLEL_FOR(model->settings.n_threads, 1)
  for (size_t chunk = 0; chunk < n_chunks; chunk++) {
    const tally sums = bsync_chunk_tally(model, chunk);
    const size_t first = count * chunk / n_chunks / TILE * TILE;
    const size_t end = chunk + 1 < n_chunks ? count * (chunk + 1) / n_chunks / TILE * TILE : count;
    set_zero(sums.all, with_sums ? sums.size : 0);
    p->kernel(model, list + first, end - first, p->work + thread_index(), with_sums ? &sums : NULL);
  }
  for (size_t chunk = 1; chunk < n_chunks && with_sums; chunk++) {
    padded_add(p->sums.all, p->sums.all, 1, p->tallies + chunk * p->tally_capacity, p->sums.size);
  }
}

static void sort_variables(const pass *p, crew *s, bool spare_idle) {
  size_t *list = p->order + s->first;
  size_t first_idle = s->count;
  s->n_busy = 0;
  for (size_t j = s->first; j < s->first + s->count; j++) {
    list[spare_idle && p->idle[j] ? --first_idle : s->n_busy++] = j;
  }
}

static void run_crew(const bsync_model *model, crew *s, bool afresh) {
  const pass *p = model->pass;
  const size_t *list = p->order + s->first;
  if (afresh || p->n_sparing_passes - s->sorted_at >= IDLE_PERIOD) {
    sort_variables(p, s, true);
    run_list(model, list + s->n_busy, s->count - s->n_busy, true);
    copy_doubles(s->idle_sums, p->sums.all, p->sums.size);
    s->sorted_at = p->n_sparing_passes;
  }
  run_list(model, list, s->n_busy, true);
  padded_add(s->sums, p->sums.all, 1, s->idle_sums, p->sums.size);
}

/* A variable's sums do not depend on the factors, so updating only some variables is
 * still exact coordinate ascent, as in incremental EM (Neal and Hinton 1998). */
static void run_sparing(const bsync_model *model, bool spared_before) {
  pass *p = model->pass;
  const bool afresh = !spared_before || p->spared_n_live != p->n_live;
  p->n_sparing_passes = spared_before ? p->n_sparing_passes + 1 : 0;
  p->spared_n_live = p->n_live;
  for (size_t k = 0; k < p->n_crews; k++) {
    if (afresh || p->n_sparing_passes < PASSES_BEFORE_TURNS ||
        p->n_sparing_passes % p->n_crews == k) {
      run_crew(model, p->crews + k, afresh);
    }
  }
  set_zero(p->sums.all, p->sums.size);
  for (size_t k = 0; k < p->n_crews; k++) {
    padded_add(p->sums.all, p->sums.all, 1, p->crews[k].sums, p->sums.size);
  }
}

static void run_plain(const bsync_model *model, bool spared_before) {
  pass *p = model->pass;
  summarise_factors(model, p);
  if (p->steps & STEP_SPARE_IDLE && model->n_variables >= LEAST_TO_SPARE) {
    run_sparing(model, spared_before);
    return;
  }
  sort_variables(p, &(crew){.count = model->n_variables}, false);
  run_list(model, p->order, model->n_variables, true);
}

void bsync_write_mean_bands(const bsync_model *model, double *bands) {
  pass *p = model->pass;
  p->bands = bands;
  run_list(model, p->order, model->n_variables, false);
}

void bsync_run_pass(bsync_model *model, unsigned steps, double temperature) {
  pass *p = model->pass;
  const bool spared_before = p->steps & STEP_SPARE_IDLE;
  p->steps = model->terms.baselines ? steps : steps & ~(unsigned)STEP_BASELINE;
  p->temperature = temperature;
  bsync_assign_slots(model, p);
  set_log_odds(model);
  p->sums = bsync_chunk_tally(model, 0);
  if (model->terms.drift) {
    bsync_prepare_drift_pass(model);
    run_list(model, p->order, model->n_variables, true);
    if (steps & STEP_LATENT) {
      bsync_count_outliers(model);
    }
  } else {
    run_plain(model, spared_before);
  }
  for (size_t q = 0; q < model->n_factors; q++) {
    model->factors[q].included = 0;
    for (size_t k = 0; k < model->n_views; k++) {
      model->views[k].included[q] = p->sums.included[k * model->n_factors + p->slot_of[q]];
      model->factors[q].included += model->views[k].included[q];
    }
    model->factors[q].loading_squares = p->sums.loading_squares[p->slot_of[q]];
  }
}
