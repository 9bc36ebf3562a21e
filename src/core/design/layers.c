#include "design/layers.h"

#include "design/drift_filter.h"

/* Each column lies on top of all that its subjects have so far. */
static void stack_columns(covariate_layers *l, const double *columns, const visit *visits,
                          size_t n_visits, size_t *heights) {
  for (size_t c = 0; c < l->n_columns; c++, columns += n_visits) {
    for (const visit *at = visits; at < visits + n_visits; at++) {
      if (columns[at->row] != 0 && heights[at->subject] > l->layer[c]) {
        l->layer[c] = heights[at->subject];
      }
    }
    for (const visit *at = visits; at < visits + n_visits; at++) {
      heights[at->subject] = columns[at->row] != 0 ? l->layer[c] + 1 : heights[at->subject];
    }
    l->n_layers = l->layer[c] < l->n_layers ? l->n_layers : l->layer[c] + 1;
  }
}

covariate_layers bsync_lay_layers(arena *memory, const double *columns, size_t n_columns,
                                  const visit *visits, size_t n_visits,
                                  const chain_layout *chains) {
  const size_t n = chains->n_slots;
  covariate_layers l = {.n_columns = n_columns,
                        .layer = bsync_take(memory, n_columns, sizeof(size_t))};
  size_t *heights = bsync_take(memory, n_columns > 0 ? n_visits : 0, sizeof(size_t));
  if (memory->failed) {
    return l;
  }
  stack_columns(&l, columns, visits, n_visits, heights);
  l.values = bsync_take_doubles(memory, n, round_up(l.n_layers, FILTERED));
  l.column = bsync_take(memory, n, l.n_layers * sizeof(size_t));
  for (size_t at = 0; at < n * l.n_layers && !memory->failed; at++) {
    l.column[at] = n_columns;
  }
  for (size_t c = 0; c < n_columns && !memory->failed; c++, columns += n_visits) {
    for (size_t m = 0; m < n_visits; m++) {
      if (columns[visits[m].row] != 0) {
        l.values[l.layer[c] * n + chains->slot_of[m]] = columns[visits[m].row];
        l.column[l.layer[c] * n + chains->slot_of[m]] = c;
      }
    }
  }
  return l;
}
