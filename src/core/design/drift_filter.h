/* The Kalman filter of one drift kernel K, over the chains. It applies
 * P = (I + K)^-1 to a vector in O(visits), with missing cells left out.
 *
 * The state x is a subject's (level, slope, wander), and a cell sees z'x with
 * z = (1, t - pivot, 1), plus noise of variance 1. Going forward, each cell's
 * surprise v moves the state. Going back, rho collects what later cells say of
 * the state, and P y = weight * (v - spread'rho). */
#ifndef BSYNC_DRIFT_FILTER_H
#define BSYNC_DRIFT_FILTER_H

#include "base/lanes_math.h"
#include "design/chains.h"

enum { LEVEL, SLOPE, WANDER, N_STATES };

/* Arrays have an entry per slot. */
typedef struct {
  size_t n_slots;
  const double *carry, *decay;
  double *lever;            /* t - pivot */
  double *weight;           /* 1 / Var(v); 0 in a missing cell */
  double *spread[N_STATES]; /* Cov(x, z'x), given the cells before */
  double log_det;           /* of I + K */
  bool sloped;              /* else the slope stays 0, and the filter can leave it out */
  /* From complete_filter(). */
  double *diagonal;        /* of P */
  double *reach[N_STATES]; /* how (P y) in this cell follows the state that reaches it */
} drift_filter;

enum { FILTER_ARRAYS = 3 + 2 * N_STATES };

static inline drift_filter filter_in(double *room, size_t n) {
  return (drift_filter){.n_slots = n,
                        .lever = room,
                        .weight = room + n,
                        .spread = {room + 2 * n, room + 3 * n, room + 4 * n},
                        .diagonal = room + 5 * n,
                        .reach = {room + 6 * n, room + 7 * n, room + 8 * n}};
}

/* A vector over the state, and a symmetric matrix. */
typedef struct {
  lanes l, s, w;
} state_vector;
typedef struct {
  lanes ll, ls, lw, ss, sw, ww;
} state_matrix;

/* The step to a slot from the one before: x becomes T x, with T diagonal. */
KERNEL_TEMPLATE state_vector step_vector(const drift_filter *f, size_t at, state_vector x) {
  const lanes carry = load(f->carry + at);
  return (state_vector){carry * x.l, carry * x.s, load(f->decay + at) * x.w};
}

KERNEL_TEMPLATE state_matrix step_matrix(const drift_filter *f, size_t at, state_matrix a) {
  const lanes carry = load(f->carry + at);
  const lanes decay = load(f->decay + at);
  return (state_matrix){carry * a.ll, carry * a.ls, decay * a.lw,
                        carry * a.ss, decay * a.sw, decay * decay * a.ww};
}

KERNEL_TEMPLATE lanes seen_by_cell(const drift_filter *f, size_t at, state_vector x) {
  return multiply_add(load(f->lever + at), x.s, x.l + x.w);
}

KERNEL_TEMPLATE state_vector vector_at(double *const arrays[N_STATES], size_t at) {
  return (state_vector){load(arrays[LEVEL] + at), load(arrays[SLOPE] + at),
                        load(arrays[WANDER] + at)};
}

KERNEL_TEMPLATE void put_vector(double *const arrays[N_STATES], size_t at, state_vector x) {
  store(arrays[LEVEL] + at, x.l);
  store(arrays[SLOPE] + at, x.s);
  store(arrays[WANDER] + at, x.w);
}

KERNEL_TEMPLATE lanes state_dot(state_vector x, state_vector y) {
  return multiply_add(x.l, y.l, multiply_add(x.s, y.s, x.w * y.w));
}

KERNEL_TEMPLATE state_vector state_product(state_matrix a, state_vector x) {
  return (state_vector){state_dot((state_vector){a.ll, a.ls, a.lw}, x),
                        state_dot((state_vector){a.ls, a.ss, a.sw}, x),
                        state_dot((state_vector){a.lw, a.sw, a.ww}, x)};
}

/* x + gain * y */
KERNEL_TEMPLATE state_vector state_add(state_vector x, lanes gain, state_vector y) {
  return (state_vector){multiply_add(gain, y.l, x.l), multiply_add(gain, y.s, x.s),
                        multiply_add(gain, y.w, x.w)};
}

KERNEL_TEMPLATE state_vector cell_vector(const drift_filter *f, size_t at) {
  return (state_vector){splat(1), load(f->lever + at), splat(1)};
}

/* A kernel for each chain. `time` and the wander's `renewal` have an entry per slot. */
typedef struct {
  const double *time, *renewal;
  double level[CHAINS], slope[CHAINS], wander[CHAINS], pivot[CHAINS];
} chain_kernels;

static inline void set_chain_kernel(chain_kernels *kernels, size_t c, bsync_drift drift) {
  kernels->level[c] = drift.level;
  kernels->slope[c] = drift.slope;
  kernels->wander[c] = drift.wander;
  kernels->pivot[c] = drift.pivot;
}

/* Fills a filter that has its carry and decay. `seen` is each cell's noise precision: 1 for an
 * exact value, and 0 where it is missing. */
KERNEL void run_filter(drift_filter *f, const chain_kernels *kernels, const double *seen) {
  lanes log_det = splat(0);
  for (size_t c = 0; c < CHAINS; c += LANES) {
    state_matrix a = {0};
    lanes product = splat(1);
    for (size_t at = c; at < f->n_slots; at += CHAINS) {
      const lanes fresh = 1 - load(f->carry + at);
      a = step_matrix(f, at, a);
      a.ll += fresh * load(kernels->level + c);
      a.ss += fresh * load(kernels->slope + c);
      a.ww += load(kernels->renewal + at) * load(kernels->wander + c);
      store(f->lever + at, load(kernels->time + at) - load(kernels->pivot + c));
      const state_vector g = state_product(a, cell_vector(f, at));
      const lanes variance = multiply_add(load(seen + at), seen_by_cell(f, at, g), splat(1));
      const lanes h = load(seen + at) / variance;
      store(f->weight + at, h);
      put_vector(f->spread, at, g);
      a = (state_matrix){a.ll - g.l * g.l * h, a.ls - g.l * g.s * h, a.lw - g.l * g.w * h,
                         a.ss - g.s * g.s * h, a.sw - g.s * g.w * h, a.ww - g.w * g.w * h};
      product *= variance;
      if (at / CHAINS % 32 == 31) { /* one logarithm serves many steps */
        log_det += lanes_log(product);
        product = splat(1);
      }
    }
    log_det += lanes_log(product);
  }
  f->log_det = total(log_det);
}

/* The same, with one kernel for all chains. */
KERNEL void build_filter(drift_filter *f, const chain_layout *chains, bsync_drift drift,
                         const double *seen) {
  const size_t shape = bsync_nearest_shape(drift.length);
  chain_kernels kernels = {.time = chains->time, .renewal = chains->renewal[shape]};
  for (size_t c = 0; c < CHAINS; c++) {
    set_chain_kernel(&kernels, c, drift);
  }
  f->carry = chains->carry;
  f->sloped = drift.slope > 0;
  f->decay = chains->decay[shape];
  run_filter(f, &kernels, seen);
}

/* Adds `diagonal` and `reach`. Unless NULL, `variance` gets the drift's in each
 * slot, given all the cells. */
KERNEL void complete_filter(const drift_filter *f, double *variance) {
  for (size_t c = 0; c < CHAINS; c += LANES) {
    state_matrix a = {0}; /* the information on the state in later cells */
    for (size_t end = f->n_slots; end > 0; end -= CHAINS) {
      const size_t at = end - CHAINS + c;
      const state_vector g = vector_at(f->spread, at);
      const lanes h = load(f->weight + at);
      const lanes t = load(f->lever + at);
      const state_vector n = state_product(a, state_add((state_vector){0}, h, g));
      const lanes diagonal = h + h * state_dot(g, n);
      const state_vector r = state_add(n, -diagonal, cell_vector(f, at));
      store(f->diagonal + at, diagonal);
      put_vector(f->reach, at, r);
      a = (state_matrix){a.ll - n.l - r.l,       a.ls - n.l * t - r.s, a.lw - n.l - r.w,
                         a.ss - (n.s + r.s) * t, a.sw - n.s - r.w * t, a.ww - n.w - r.w};
      if (variance != NULL) {
        store(variance + at, seen_by_cell(f, at, g) - state_dot(g, state_product(a, g)));
      }
      a = step_matrix(f, at, a);
    }
  }
}

/* Vectors are filtered a few at a time, so that their steps overlap. */
#define FILTERED ((size_t)4)

/* Adds y'P y to `squares`, and unless NULL writes the surprises to `out`. */
KERNEL_TEMPLATE void filter_forward(const drift_filter *filter, const double *const *in,
                                    double *out, double *squares, size_t count, bool sloped) {
  const drift_filter f = *filter; /* which no store below can then change */
  for (size_t c = 0; c < CHAINS; c += LANES) {
    state_vector x[FILTERED] = {0};
    lanes sums[FILTERED] = {0};
    for (size_t at = c; at < f.n_slots; at += CHAINS) {
      UNROLLED
      for (size_t k = 0; k < count; k++) {
        x[k] = step_vector(&f, at, x[k]);
        const lanes surprise =
            load(in[k] + at) - (sloped ? seen_by_cell(&f, at, x[k]) : x[k].l + x[k].w);
        const lanes pull = load(f.weight + at) * surprise;
        x[k] = state_add(x[k], pull, vector_at(f.spread, at));
        sums[k] = multiply_add(pull, surprise, sums[k]);
        if (out != NULL) {
          store(out + k * f.n_slots + at, surprise);
        }
      }
    }
    UNROLLED
    for (size_t k = 0; k < count; k++) {
      squares[k] += total(sums[k]);
    }
  }
}

/* Turns the surprises into P y, or with `smooth` into y less the drift's mean,
 * which is the same where a cell has precision 1. */
KERNEL_TEMPLATE void filter_backward(const drift_filter *filter, double *out, size_t count,
                                     bool smooth, bool sloped) {
  const drift_filter f = *filter;
  for (size_t c = 0; c < CHAINS; c += LANES) {
    state_vector rho[FILTERED] = {0};
    for (size_t end = f.n_slots; end > 0; end -= CHAINS) {
      const size_t at = end - CHAINS + c;
      const state_vector g = vector_at(f.spread, at);
      UNROLLED
      for (size_t k = 0; k < count; k++) {
        double *cell = out + k * f.n_slots + at;
        const lanes known =
            sloped ? state_dot(g, rho[k]) : multiply_add(g.l, rho[k].l, g.w * rho[k].w);
        const lanes pull = load(f.weight + at) * (load(cell) - known);
        rho[k] = state_add(rho[k], pull, cell_vector(&f, at));
        store(cell, smooth ? load(cell) - state_dot(g, rho[k]) : pull);
        rho[k] = step_vector(&f, at, rho[k]);
      }
    }
  }
}

/* squares[k] = y_k'P y_k, for FILTERED vectors. */
KERNEL void filtered_squares(const drift_filter *f, const double *const in[FILTERED],
                             double squares[FILTERED]) {
  for (size_t k = 0; k < FILTERED; k++) {
    squares[k] = 0;
  }
  if (f->sloped) {
    filter_forward(f, in, NULL, squares, FILTERED, true);
  } else {
    filter_forward(f, in, NULL, squares, FILTERED, false);
  }
}

/* out = P in, for adjacent vectors up to a multiple of FILTERED. `out` may be `in`. */
KERNEL void whiten(const drift_filter *f, const double *in, double *out, size_t count) {
  const size_t n = f->n_slots;
  for (size_t k = 0; k < count; k += FILTERED) {
    const double *const rows[FILTERED] = {in + k * n, in + (k + 1) * n, in + (k + 2) * n,
                                          in + (k + 3) * n};
    double unused[FILTERED] = {0};
    if (f->sloped) {
      filter_forward(f, rows, out + k * n, unused, FILTERED, true);
      filter_backward(f, out + k * n, FILTERED, false, true);
    } else {
      filter_forward(f, rows, out + k * n, unused, FILTERED, false);
      filter_backward(f, out + k * n, FILTERED, false, false);
    }
  }
}

/* A cell can be changed without filtering again, if cells are taken in time order.
 * `shift` is what earlier changes have done to the state. This steps it to the
 * cell, and returns what they have done to the cell's P y. */
KERNEL_TEMPLATE lanes enter_cell(const drift_filter *f, size_t at, state_vector *shift) {
  *shift = step_vector(f, at, *shift);
  return state_dot(vector_at(f->reach, at), *shift);
}

KERNEL_TEMPLATE void leave_cell(const drift_filter *f, size_t at, state_vector *shift,
                                lanes change) {
  const lanes pull = load(f->weight + at) * (change - seen_by_cell(f, at, *shift));
  *shift = state_add(*shift, pull, vector_at(f->spread, at));
}

#endif
