#include "variables/crews.h"

#include "variables/chunks.h"
#include "variables/factor_summary.h"

/* Idle variables are updated in one pass of this many. */
static const size_t IDLE_PERIOD = 10;
/* Surplus factors vanish in the first few passes, which take all crews. */
static const size_t PASSES_BEFORE_TURNS = 3;
static const size_t CATCH_UP_REPEATS = 2;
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

/* With n crews, the factors see sums that are (n + 3) / 2 sweeps old on average, where plain
 * sweeps have 1. Slow modes, such as means handing a curve over to a factor, would move that
 * many times slower. This makes up all of the age but half a sweep. An average over fewer
 * sweeps than n rings less, but is unstable for few crews. */
extrapolation bsync_crew_lead(const bsync_model *model) {
  const double n = (double)model->pass->n_crews;
  const double span = fmin(n, 4);
  const bool aged = model->pass->n_turns >= model->pass->n_crews;
  return aged ? (extrapolation){.gain = (n + 2) / (2 * span), .memory = 1 - 1 / span}
              : (extrapolation){0};
}

/* A variable's sums do not depend on the factors, so updating only some variables is
 * still exact coordinate ascent, as in incremental EM (Neal and Hinton 1998). */
static void run_sparing(const bsync_model *model, const errand *beside) {
  pass *p = model->pass;
  const bool afresh = p->n_sparing_passes == 0 || p->spared_n_live != p->n_live;
  if (!afresh && bsync_crews_take_turns(model)) {
    run_crew(model, p->n_sparing_passes % p->n_crews, false, beside);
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
  p->n_repeats = p->steps & STEP_CATCH_UP && p->n_crews > 1 ? CATCH_UP_REPEATS : 0;
  bsync_summarise_factors(model, p);
  if (p->steps & STEP_SPARE_IDLE && model->n_variables >= LEAST_TO_SPARE) {
    run_sparing(model, beside);
    return;
  }
  p->n_sparing_passes = 0;
  sort_variables(p, &(crew){.count = model->n_variables}, false);
  bsync_run_list(model, p->order, model->n_variables, p->sums.all, NULL);
}
