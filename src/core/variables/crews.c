#include "variables/crews.h"

#include "variables/chunks.h"
#include "variables/factor_summary.h"

/* Idle variables are updated in one pass of this many. */
static const size_t IDLE_PERIOD = 10;
/* Surplus factors vanish in the first few passes, which take all crews. */
static const size_t PASSES_BEFORE_TURNS = 3;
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

static void run_crew(const bsync_model *model, crew *s, bool afresh) {
  const pass *p = model->pass;
  const size_t *list = p->order + s->first;
  if (afresh || p->n_sparing_passes - s->sorted_at >= IDLE_PERIOD) {
    sort_variables(p, s, true);
    bsync_run_list(model, list + s->n_busy, s->count - s->n_busy, true);
    copy_doubles(s->idle_sums, p->sums.all, p->sums.size);
    s->sorted_at = p->n_sparing_passes;
  }
  bsync_run_list(model, list, s->n_busy, true);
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

void bsync_run_plain(const bsync_model *model, bool spared_before) {
  pass *p = model->pass;
  bsync_summarise_factors(model, p);
  if (p->steps & STEP_SPARE_IDLE && model->n_variables >= LEAST_TO_SPARE) {
    run_sparing(model, spared_before);
    return;
  }
  sort_variables(p, &(crew){.count = model->n_variables}, false);
  bsync_run_list(model, p->order, model->n_variables, true);
}
