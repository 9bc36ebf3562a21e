#include "variables/chunks.h"

#include "base/threads.h"
#include "variables/pass_setup.h"

/* Runs the kernel over a list of variables; their sums end in the first tally. */
void bsync_run_list(const bsync_model *model, const size_t *list, size_t count, bool with_sums) {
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
