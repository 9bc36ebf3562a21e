#include "variables/pass_setup.h"

#include "base/arena.h"
#include "base/processor.h"
#include "variables/drift_setup.h"
#include "variables/kernels.h"

static const pass_kernel *choose_kernel(bsync_kernel_kind kind) {
  const instruction_set chosen = bsync_instruction_set(kind);
  return chosen == FOR_AVX512 ? bsync_avx512_kernel()
         : chosen == FOR_AVX2 ? bsync_avx2_kernel()
                              : bsync_portable_kernel();
}

size_t bsync_live_count(const bsync_model *model) {
  size_t n_live = 0;
  for (size_t q = 0; q < model->n_factors; q++) {
    n_live += !model->factors[q].dead;
  }
  return n_live;
}

void bsync_assign_slots(const bsync_model *model, pass *p) {
  p->n_live = bsync_live_count(model);
  size_t next_live = 0;
  size_t next_dead = p->n_live;
  for (size_t q = 0; q < model->n_factors; q++) {
    p->slot_of[q] = model->factors[q].dead ? next_dead++ : next_live++;
    p->factor_in[p->slot_of[q]] = q;
  }
  p->n_moments = moment_index(p, model->n_factors, model->n_factors);
}

static double *carve(tally *t, size_t n) {
  double *part = t->all ? t->all + t->size : NULL;
  t->size += padded(n);
  return part;
}

tally bsync_tally_in(const bsync_model *model, double *room) {
  const pass *p = model->pass;
  tally t = {.all = room};
  t.data = carve(&t, p->n_live * model->row_length);
  t.mean = carve(&t, p->n_live * model->spline_stride);
  t.moments = carve(&t, p->n_moments);
  t.gaps = carve(
      &t, model->n_patterns > 0 && !model->chained ? model->n_visits * gap_tally_stride(p) : 0);
  t.included = carve(&t, model->n_views * model->n_factors);
  t.loading_squares = carve(&t, model->n_factors);
  t.outliers = carve(&t, model->terms.latent_cells ? model->n_views * model->row_length : 0);
  t.shapes = carve(&t, model->terms.responses ? 2 * model->n_splines * model->n_splines : 0);
  t.elbo = carve(&t, 1);
  return t;
}

static void allocate_tile(bsync_model *model, variable_tile *x) {
  arena *memory = &model->pass_memory;
  const pass *p = model->pass;
  *x = (variable_tile){.response = bsync_take_doubles(memory, TILE, p->slot_stride),
                       .loading = bsync_take_doubles(memory, TILE, p->slot_stride),
                       .loading_square = bsync_take_doubles(memory, TILE, p->slot_stride),
                       .inclusion = bsync_take_doubles(memory, TILE, p->slot_stride),
                       .weight = bsync_take_doubles(memory, TILE, p->slot_stride),
                       .loading_rows = bsync_take_doubles(memory, TILE, p->slot_stride),
                       .product_sums = bsync_take_doubles(memory, p->slot_stride, p->slot_stride),
                       .square_sums = bsync_take_doubles(memory, p->slot_stride, 1)};
}

static mean_work allocate_means(bsync_model *model) {
  arena *memory = &model->pass_memory;
  const size_t splines = model->spline_stride;
  const size_t slots = model->pass->slot_stride;
  return (mean_work){.own_pattern = bsync_take_doubles(memory, TILE, pattern_room(model)),
                     .own_cross = bsync_take_doubles(memory, TILE * splines, slots),
                     .projection = bsync_take_doubles(memory, TILE, splines),
                     .shift = bsync_take_doubles(memory, TILE, splines),
                     .spread = bsync_take_doubles(memory, TILE, splines),
                     .coordinates = bsync_take_doubles(memory, TILE, splines),
                     .coef = bsync_take_doubles(memory, TILE, splines),
                     .explained = bsync_take_doubles(memory, TILE, splines),
                     .on_factors = bsync_take_doubles(memory, TILE, slots)};
}

static void allocate_plain_work(bsync_model *model, pass_work *w) {
  arena *memory = &model->pass_memory;
  const pass *p = model->pass;
  const size_t splines = model->spline_stride;
  w->data_response = bsync_take_doubles(memory, TILE, p->slot_stride);
  w->mean = allocate_means(model);
  w->gaps = (gap_work){.cross = bsync_take_doubles(memory, splines, p->slot_stride),
                       .moments = bsync_take_doubles(memory, padded(p->n_moments), 1),
                       .tile_moments = bsync_take_doubles(memory, TILE, p->n_moments),
                       .per_slot = bsync_take_doubles(memory, p->slot_stride, 1),
                       .weights = bsync_take_doubles(memory, p->weight_stride, 1)};
}

/* Processors prefetch many rows past those that a sum goes through. With another thread's
 * tally there, cores that share no cache would gain nothing from a second thread. */
static size_t tally_slack(const bsync_model *model) {
  const size_t reach = 24 * model->row_length;
  const size_t most = 32768;
  return model->settings.n_threads == 1 ? 0 : reach < most ? reach : most;
}

/* All factors are live here, so every later layout fits in this one's room. */
bsync_status bsync_create_pass(bsync_model *model) {
  arena *memory = &model->pass_memory;
  const size_t n_factors = model->n_factors;
  pass *p = model->pass = bsync_take(memory, 1, sizeof(pass));
  size_t *slots = bsync_take(memory, 2 * n_factors, sizeof(size_t));
  TRY(memory_status(model));
  p->kernel = choose_kernel(model->settings.kernel);
  p->factor_in = slots;
  p->slot_of = slots + n_factors;
  bsync_assign_slots(model, p);
  p->slot_stride = padded(n_factors);
  p->weight_stride = gap_tally_stride(p);

  const size_t max_chunks = chunk_count(model->n_variables);
  if (model->settings.n_threads > max_chunks) {
    model->settings.n_threads = max_chunks;
  }
  model->n_threads = model->settings.n_threads;
  p->tally_capacity = bsync_tally_in(model, NULL).size + tally_slack(model);
  p->tallies = bsync_take_doubles(memory, p->tally_capacity, max_chunks);
  p->sums.all = bsync_take_doubles(memory, p->tally_capacity, 1);
  p->order = bsync_take(memory, model->n_variables, sizeof(size_t));

  p->log_odds = bsync_take_doubles(memory, n_factors, model->n_views);
  p->values = bsync_take_doubles(memory, model->visit_stride, n_factors);
  p->responses = bsync_take_doubles(memory, model->visit_stride, n_factors);
  p->values_apart = bsync_take_doubles(memory, model->visit_stride, n_factors);
  p->level_steps_apart = bsync_take_doubles(memory, model->visit_stride, n_factors);
  p->moments = bsync_take_doubles(memory, padded(p->n_moments), 1);
  const size_t gap_rows = model->n_patterns > 0 && !model->chained ? model->n_visits : 0;
  p->visit_values = bsync_take_doubles(memory, p->slot_stride, gap_rows);
  p->visit_moments = bsync_take_doubles(memory, padded(p->n_moments), gap_rows);
  p->cross = bsync_take_doubles(memory, model->spline_stride, p->slot_stride);
  p->work = bsync_take(memory, model->settings.n_threads, sizeof(pass_work));
  for (size_t t = 0; t < model->settings.n_threads && !memory->failed; t++) {
    allocate_tile(model, &p->work[t].tile);
    if (!model->chained) {
      allocate_plain_work(model, p->work + t);
    }
  }
  TRY(memory_status(model));
  for (size_t j = 0; j < model->n_variables; j++) {
    p->order[j] = j;
  }
  return model->chained ? bsync_create_drift_pass(model) : BSYNC_OK;
}
