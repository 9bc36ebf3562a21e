#include "fit/moves.h"

#include "base/threads.h"
#include "factors/shortcuts.h"
#include "fit/snapshot.h"
#include "fit/spectral.h"
#include "fit/sweep.h"
#include "variables/pass.h"

/* A move must gain this much beyond what plain sweeps would have. */
static const double LEAST_GAIN = 0.5;
/* A trial ends after this many sweeps, or once it is further behind than this many
 * times its last sweep's gain. */
static const size_t MOST_TRIAL_SWEEPS = 30;
static const double PATIENCE = 8;
/* A new factor is judged after this many sweeps, when it has shed its noise variables. */
static const size_t PROBATION = 4;
static const double TRIAL_MOMENTUM = 0.5;

/* A factor is in doubt if it gains the ELBO less than this many times what it costs,
 * or if its values are this like another's. Under vague priors the first says more of
 * the priors than of the factor, and annealing has settled it. */
static const double AMPLE = 2;
static const double ALIKE = 0.6;

/* Trials that are not called for by a doubt or an empty slot get about this many
 * cells' worth of passes, and at most this many passes. */
static const double SPARE_WORK = 4e8;
static const double MOST_SPARE_PASSES = 400;

/* A variable belongs to a factor from this probability. */
static const double SELECTED = 0.5;

bool bsync_is_lean(const bsync_model *model, size_t q) {
  const size_t least = model->terms.least_variables;
  size_t n_selected = 0;
  for (size_t j = 0; j < model->n_variables && n_selected < least; j++) {
    n_selected += model->variables[j].loadings[q].inclusion >= SELECTED;
  }
  return !model->factors[q].dead && n_selected < least && n_selected < model->n_variables;
}

static bsync_status clear_factor(bsync_model *model, size_t q) {
  for (size_t j = 0; j < model->n_variables; j++) {
    model->variables[j].loadings[q] = (loading){0};
  }
  for (size_t k = 0; k < model->n_views; k++) {
    model->views[k].included[q] = 0;
  }
  return bsync_rest_factor(model, model->factors + q);
}

bsync_status bsync_drop_factor(bsync_model *model, size_t q) {
  TRY(clear_factor(model, q));
  bsync_run_pass(model, sweep_steps(model), 1);
  return BSYNC_OK;
}

/* What the factor's loadings add to the ELBO, with all else as it is. */
static double loadings_gain(const bsync_model *model, size_t q) {
  double gain = 0;
  for (size_t j = 0; j < model->n_variables; j++) {
    const loading *b = model->variables[j].loadings + q;
    if (b->inclusion > IDLE_INCLUSION) {
      gain += b->inclusion *
              (b->slab_mean * b->slab_mean / b->slab_variance + log(b->slab_variance)) / 2;
    }
  }
  return gain;
}

static bool resembles_another(const bsync_model *model, size_t q) {
  const size_t n = model->visit_stride;
  const double *own = model->factors[q].value;
  bool alike = false;
  for (size_t other = 0; other < model->n_factors; other++) {
    const double *theirs = model->factors[other].value;
    const double shared = padded_dot(own, theirs, n);
    alike |= other != q && shared * shared > ALIKE * ALIKE * padded_dot(own, own, n) *
                                                 padded_dot(theirs, theirs, n);
  }
  return alike;
}

/* The live factors in turn, from the one that adds least. */
typedef struct {
  bool tried[BSYNC_MAX_FACTORS];
  double gains[BSYNC_MAX_FACTORS];
  bool weighed;
  size_t n_kept; /* by the search, when they were weighed */
} ranking;

/* The next of them; n_factors if there is none. */
static size_t weakest(const bsync_model *model, const search *s, ranking *r) {
  if (!r->weighed || r->n_kept != s->n_kept) {
    PARALLEL_FOR(model->settings.n_threads, 1)
    for (size_t q = 0; q < model->n_factors; q++) {
      r->gains[q] = loadings_gain(model, q);
    }
    r->weighed = true;
    r->n_kept = s->n_kept;
  }
  size_t found = model->n_factors;
  double least = INFINITY;
  for (size_t q = 0; q < model->n_factors; q++) {
    const double worth = r->tried[q] || model->factors[q].dead
                             ? INFINITY
                             : r->gains[q] + bsync_factor_elbo(model, q);
    if (worth < least) {
      least = worth;
      found = q;
    }
  }
  return found;
}

static bool is_in_doubt(const bsync_model *model, size_t q, double gain) {
  return (model->terms.scaled_priors && gain < -AMPLE * bsync_factor_elbo(model, q)) ||
         resembles_another(model, q);
}

/* One uncounted sweep. Drift kernels follow a move at its second sweep and now and then. */
static bsync_status trial_sweep(bsync_model *model, search *s, size_t step, double *gain) {
  const double before = model->elbo;
  model->momentum = step > 0 && model->settings.shortcuts ? TRIAL_MOMENTUM : 0;
  TRY(bsync_advance(model, 1, step == 0 || step % 4 == 1));
  model->momentum = 0;
  *gain = model->elbo - before;
  s->n_passes++;
  return report_progress(model);
}

/* Sweeps on from a move at slot q, and puts the saved state back unless the ELBO ends
 * higher. `start` is the saved one's. */
static bsync_status judge(bsync_model *model, search *s, size_t q, double start, bool *kept) {
  const bool filled = !model->factors[q].dead;
  const size_t least_sweeps = filled ? PROBATION : 1;
  double gain = 0;
  size_t step = 0;
  *kept = false;
  for (bool hopeful = true; hopeful && !*kept && step < MOST_TRIAL_SWEEPS;) {
    TRY(trial_sweep(model, s, step++, &gain));
    const double behind = start + LEAST_GAIN + (double)step * s->climb - model->elbo;
    *kept = behind < 0 && step >= least_sweeps && !bsync_is_lean(model, q) &&
            (!filled || model->factors[q].included >= 1);
    hopeful =
        step < 2 || step < least_sweeps || (behind > 0 && behind < PATIENCE * (gain - s->climb));
  }
  if (!*kept) {
    bsync_restore(model);
    return BSYNC_OK;
  }
  /* Later trials need a state that has stopped climbing. With no momentum it cannot fall. */
  for (; step < MOST_TRIAL_SWEEPS && !has_settled(model, gain); step++) {
    const double before = model->elbo;
    TRY(bsync_advance(model, 1, step % 4 == 1));
    TRY(report_progress(model));
    gain = model->elbo - before;
    s->n_passes++;
  }
  s->climb = fmax(gain, 0);
  s->n_kept++;
  return BSYNC_OK;
}

static bsync_status try_dropping(bsync_model *model, search *s, size_t q) {
  const double start = model->elbo;
  bool kept = false;
  TRY(bsync_save(model, true));
  TRY(bsync_drop_factor(model, q));
  return judge(model, s, q, start, &kept);
}

/* Fills slot q from what the others leave in a view, or in all if `view` is n_views.
 * A live factor there makes way, and is not found again. */
static bsync_status try_filling(bsync_model *model, search *s, size_t q, size_t view, bool *kept) {
  const double start = model->elbo;
  TRY(bsync_save(model, true));
  TRY(bsync_refill_factor(model, q, view, &s->n_passes));
  return judge(model, s, q, start, kept);
}

static bool has_time(const bsync_model *model, const search *s, double passes) {
  const double cells = (double)model->n_visits * (double)model->n_variables;
  return (double)s->n_passes + passes < fmin(SPARE_WORK / cells, MOST_SPARE_PASSES);
}

static bsync_status drop_doubtful(bsync_model *model, search *s) {
  ranking r = {0};
  for (size_t q; (q = weakest(model, s, &r)) < model->n_factors;) {
    r.tried[q] = true;
    TRY(is_in_doubt(model, q, r.gains[q]) ? try_dropping(model, s, q) : BSYNC_OK);
  }
  return BSYNC_OK;
}

static size_t first_dead(const bsync_model *model) {
  size_t q = 0;
  while (q < model->n_factors && !model->factors[q].dead) {
    q++;
  }
  return q;
}

static bsync_status fill_empty(bsync_model *model, search *s) {
  const size_t n_searches = model->n_views > 1 ? model->n_views + 1 : 1;
  for (size_t k = 0; k < n_searches; k++) {
    bool kept = true;
    for (size_t n = 0; kept && n < model->n_factors && first_dead(model) < model->n_factors; n++) {
      TRY(try_filling(model, s, first_dead(model), model->n_views - k, &kept));
    }
  }
  return BSYNC_OK;
}

static bsync_status replace_weak(bsync_model *model, search *s) {
  ranking r = {0};
  for (size_t q; first_dead(model) == model->n_factors &&
                 has_time(model, s, (double)MOST_TRIAL_SWEEPS) &&
                 (q = weakest(model, s, &r)) < model->n_factors;) {
    bool kept = false;
    TRY(try_filling(model, s, q, model->n_views, &kept));
    r.tried[q] = true;
  }
  return BSYNC_OK;
}

bsync_status bsync_try_moves(bsync_model *model, search *s, double climb) {
  const size_t kept_before = s->n_kept;
  s->climb = fmax(climb, 0);
  TRY(drop_doubtful(model, s));
  /* A slot that annealing has emptied is worth another look only if there is time. */
  if (model->terms.drift || s->n_kept > kept_before || has_time(model, s, 0)) {
    TRY(fill_empty(model, s));
  }
  TRY(replace_weak(model, s));
  s->finished = s->n_kept == kept_before || ++s->n_rounds == MOST_ROUNDS;
  return BSYNC_OK;
}
