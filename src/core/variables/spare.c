#include "variables/spare.h"

#include "variables/chunks.h"
#include "variables/factor_summary.h"

/* Idle variables are updated in one pass of this many. */
static const size_t IDLE_PERIOD = 10;
/* Surplus factors vanish in the first few passes, which take all crews. */
static const size_t PASSES_BEFORE_TURNS = 3;
/* A trend is followed while its squares are below this share of the values', which
 * bounds any oscillation. */
static const double MOST_TREND = 0.01;
/* With fewer variables, the factors cost more than sparing could save. */
static const size_t LEAST_TO_SPARE = 512;

static void sort_variables(const pass *p, crew *s, bool spare_idle) {
  size_t *list = p->order + s->first;
  size_t first_idle = s->count;
  s->n_busy = 0;
  for (size_t j = s->first; j < s->first + s->count; j++) {
    list[spare_idle && p->idle[j] ? --first_idle : s->n_busy++] = j;
  }
}

static void run_crew(const bsync_model *model, size_t k, bool afresh, const errand *beside) {
  const pass *p = model->pass;
  crew *s = p->crews + k;
  const size_t *list = p->order + s->first;
  double *busy_sums = p->crew_tallies + 2 * k * p->tally_capacity;
  if (afresh || p->n_sparing_passes - s->sorted_at >= IDLE_PERIOD) {
    sort_variables(p, s, true);
    bsync_run_list(model, list + s->n_busy, s->count - s->n_busy, busy_sums + p->tally_capacity,
                   NULL);
    s->sorted_at = p->n_sparing_passes;
  }
  bsync_run_list(model, list, s->n_busy, busy_sums, beside);
}

bool bsync_crews_take_turns(const bsync_model *model) {
  const pass *p = model->pass;
  return p->n_crews > 1 && p->n_sparing_passes >= PASSES_BEFORE_TURNS;
}

/* With n crews, the factors answer to values that are (n + 3) / 2 sweeps old on average, where
 * plain sweeps have 1. Slow modes, such as means handing a curve over to a factor, would move
 * that many times slower. So a crew sees the values carried on along their trend, by all of
 * that age but half a sweep. The trend is the distance from a running average, whose span
 * rings least when short but is unstable when much shorter than n. */
static void follow_trends(const bsync_model *model, bool leading) {
  const pass *p = model->pass;
  const size_t n = model->visit_stride;
  const double span = fmin((double)p->n_crews, 4);
  const double lead = ((double)p->n_crews + 2) / (2 * span);
  for (size_t a = 0; a < p->n_live; a++) {
    double *value = p->values + a * n;
    double *average = p->average_values + a * n;
    double trend_squares = 0;
    for (size_t m = 0; m < n; m++) {
      trend_squares += (value[m] - average[m]) * (value[m] - average[m]);
    }
    const bool steady = trend_squares < MOST_TREND * padded_dot(value, value, n);
    for (size_t m = 0; m < n; m++) {
      const double trend = leading ? value[m] - average[m] : 0;
      average[m] = value[m] - trend * (1 - 1 / span);
      value[m] += steady ? lead * trend : 0;
    }
  }
}

/* A variable's sums do not depend on the factors, so they stay valid while others are
 * updated, as in incremental EM (Neal and Hinton 1998). */
static void run_sparing(const bsync_model *model, const errand *beside) {
  pass *p = model->pass;
  const bool afresh = p->n_sparing_passes == 0 || p->spared_n_live != p->n_live;
  follow_trends(model, !afresh && p->n_turns >= p->n_crews);
  bsync_summarise_factors(model);
  if (!afresh && bsync_crews_take_turns(model)) {
    p->n_missed = p->n_crews - 1;
    run_crew(model, p->n_sparing_passes % p->n_crews, false, beside);
    p->n_missed = 0;
    p->n_turns++;
  } else {
    p->n_turns = 0;
    for (size_t k = 0; k < p->n_crews; k++) {
      run_crew(model, k, afresh, NULL);
    }
  }
  p->n_sparing_passes++;
  p->spared_n_live = p->n_live;
  bsync_add_tallies(model, p->crew_tallies, 2 * p->n_crews, p->sums.all);
}

void bsync_run_plain(const bsync_model *model, const errand *beside) {
  pass *p = model->pass;
  for (size_t a = 0; a < p->n_live; a++) {
    copy_doubles(p->values + a * model->visit_stride, model->factors[p->factor_in[a]].value,
                 model->n_visits);
  }
  if (p->steps & STEP_SPARE_IDLE && model->n_variables >= LEAST_TO_SPARE) {
    run_sparing(model, beside);
    return;
  }
  p->n_sparing_passes = 0;
  bsync_summarise_factors(model);
  sort_variables(p, &(crew){.count = model->n_variables}, false);
  bsync_run_list(model, p->order, model->n_variables, p->sums.all, NULL);
}
