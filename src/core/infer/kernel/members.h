/* Moves a batch's variables into the lanes, and out again. */
#ifndef BSYNC_INFER_KERNEL_MEMBERS_H
#define BSYNC_INFER_KERNEL_MEMBERS_H

#include "infer/kernel/algebra.h"
#include "infer/task.h"

/* The variable in each lane. A lane that has none repeats another, and so its results too. */
typedef struct {
  size_t in[LANES];
} members;

KERNEL members members_at(const batch *own, size_t step) {
  members chosen;
  for (size_t lane = 0; lane < LANES; lane++) {
    const job *mine = own->jobs + smaller(lane, own->n - 1);
    chosen.in[lane] = mine->members[smaller(step, mine->n - 1)].variable;
  }
  return chosen;
}

KERNEL size_t step_count(const batch *own) { return own->jobs->n; }
KERNEL variable_kind kind_of(const batch *own) { return own->jobs->members->kind; }
KERNEL size_t prior_of(const batch *own) { return own->jobs->members->prior; }

/* The entry at `first` of a matrix with a column of this `length` per variable. */
KERNEL_TEMPLATE lanes gather(const double *first, size_t length, const members *m) {
  lanes x = splat(0);
  UNROLLED for (size_t lane = 0; lane < LANES; lane++) { x[lane] = first[m->in[lane] * length]; }
  return x;
}

KERNEL_TEMPLATE void scatter(double *first, size_t length, const members *m, lanes x) {
  UNROLLED for (size_t lane = 0; lane < LANES; lane++) { first[m->in[lane] * length] = x[lane]; }
}

KERNEL lanes get_parameter(const regression_task *task, const members *m, size_t which) {
  return gather(task->regression->parameters + which, BSYNC_PARAMETER_COUNT, m);
}

KERNEL void set_parameter(const regression_task *task, const members *m, size_t which, lanes x) {
  scatter(task->regression->parameters + which, BSYNC_PARAMETER_COUNT, m, x);
}

/* The variables' columns of an M x p matrix, in the layout's order. */
KERNEL void gather_cells(const layout *l, const double *matrix, const members *m, lanes *cells) {
  for (size_t i = 0; i < l->n_rows; i++) {
    cells[i] = gather(matrix + l->rows[i].given, l->n_rows, m);
  }
}

KERNEL void scatter_cells(const layout *l, double *matrix, const members *m, const lanes *cells) {
  for (size_t i = 0; i < l->n_rows; i++) {
    scatter(matrix + l->rows[i].given, l->n_rows, m, cells[i]);
  }
}

#endif
