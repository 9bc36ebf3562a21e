#include "variables/chunks.h"

#include "base/threads.h"
#include "variables/pass_setup.h"

/* Tallies are added up this many doubles at a time. */
static const size_t SLICE = 1024;

/* The work before a place in the list, in variables. Opening a group costs about as much as one
 * variable for every two regressors. */
static uint64_t work_before(const bsync_model *model, size_t place) {
  const pass *p = model->pass;
  const uint64_t n_groups = model->chained && place > 0 ? p->group_of[place - 1] + 1 : 0;
  return place + n_groups * (model->n_own + p->n_live) / 2;
}

/* Writes where each chunk starts, and after them `count`. They shrink along the list, so that the
 * threads finish together. */
static void cut_chunks(const bsync_model *model, size_t count, size_t n_chunks, size_t *start) {
  const uint64_t work = work_before(model, count);
  for (size_t chunk = 0, place = 0; chunk < n_chunks; chunk++) {
    const uint64_t left = n_chunks - chunk;
    const uint64_t before = work - work * left * (left + 1) / (n_chunks * (n_chunks + 1));
    while (place + TILE <= count && work_before(model, place + TILE) <= before) {
      place += TILE;
    }
    start[chunk] = place;
  }
  start[n_chunks] = count;
}

static void add_tallies(const bsync_model *model, const double *tallies, size_t count, double *to) {
  const pass *p = model->pass;
  PARALLEL_FOR(model->n_threads, 1)
  for (size_t first = 0; first < p->sums.size; first += SLICE) {
    const size_t n = p->sums.size - first < SLICE ? p->sums.size - first : SLICE;
    padded_copy(to + first, tallies + first, n);
    for (size_t k = 1; k < count; k++) {
      padded_add(to + first, to + first, 1, tallies + k * p->tally_capacity + first, n);
    }
  }
}

/* Writes the first piece of each chunk of the whole list, and after them their number. */
static void number_pieces(const bsync_model *model, size_t n_chunks, const size_t *start,
                          size_t *first_piece) {
  const size_t *group_of = model->pass->group_of;
  for (size_t chunk = 0; chunk < n_chunks; chunk++) {
    const size_t first = start[chunk];
    const size_t end = start[chunk + 1];
    first_piece[chunk + 1] =
        first_piece[chunk] + (end > first ? group_of[end - 1] - group_of[first] + 1 : 0);
  }
  model->pass->n_pieces = first_piece[n_chunks];
}

void bsync_run_list(const bsync_model *model, double *sums) {
  const pass *p = model->pass;
  const size_t count = model->n_variables;
  const size_t n_chunks = chunk_count(count);
  size_t first_piece[MOST_CHUNKS + 1] = {0};
  size_t start[MOST_CHUNKS + 1];
  cut_chunks(model, count, n_chunks, start);
  if (model->chained) {
    number_pieces(model, n_chunks, start, first_piece);
  }
  PARALLEL_FOR(model->n_threads, 1)
  for (size_t chunk = 0; chunk < n_chunks; chunk++) {
    const tally own = bsync_tally_in(model, p->tallies + chunk * p->tally_capacity);
    set_zero(own.all, sums ? own.size : 0);
    p->work[thread_index()].group.piece = first_piece[chunk];
    p->kernel->update(model, p->order + start[chunk], start[chunk + 1] - start[chunk],
                      p->work + thread_index(), sums ? &own : NULL);
  }
  if (sums != NULL) {
    add_tallies(model, p->tallies, n_chunks, sums);
  }
}
