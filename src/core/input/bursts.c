#include "input/bursts.h"

/* In spreads: a far value, and one so far that its exact repeat is a code such as 999. */
static const double FAR = 4;
static const double CODE = 20;
/* A value confirms another that is at most this many times as far. */
static const double MOST_RATIO = 4;
static const double CHANCE = 0.01;

typedef struct {
  double n_cells, n_neighbours;
  double n_far[2]; /* below and above */
  double n_confirmed, reach;
} burst_tally;

static bool confirms(double a, double b) {
  const double nearer = fmin(fabs(a), fabs(b));
  return a * b > 0 && nearer > FAR && fmax(fabs(a), fabs(b)) < MOST_RATIO * nearer &&
         (a != b || nearer < CODE);
}

/* Adds the subject whose first slot this is, unless all their values are far. */
static void tally_subject(const chain_layout *chains, const double *row, size_t slot,
                          burst_tally *all) {
  burst_tally with = *all;
  double last = NAN;
  bool any_usual = false;
  do {
    const double x = row[slot];
    if (!isnan(x)) {
      any_usual |= fabs(x) <= FAR;
      with.n_cells++;
      with.n_neighbours += !isnan(last);
      with.n_far[x > 0] += fabs(x) > FAR;
      if (confirms(last, x)) {
        with.n_confirmed++;
        with.reach = fmax(with.reach, fmax(fabs(last), fabs(x)));
      }
      last = x;
    }
    slot += CHAINS;
  } while (slot < chains->n_slots && chains->carry[slot] > 0);
  if (any_usual) {
    *all = with;
  }
}

/* The chance of at least n, under Poisson's law. */
static double upper_tail(double n, double expected) {
  double term = exp(-expected);
  double below = 0;
  for (size_t k = 0; (double)k < n; k++) {
    below += term;
    term *= expected / (double)(k + 1);
  }
  return expected > 500 ? n < 2 * expected : 1 - below;
}

double bsync_burst_reach(const chain_layout *chains, const double *row) {
  burst_tally t = {0};
  for (size_t slot = 0; slot < chains->n_slots; slot++) {
    if (chains->filled[slot] > 0 && chains->carry[slot] == 0) {
      tally_subject(chains, row, slot, &t);
    }
  }
  if (t.n_confirmed == 0) {
    return 0;
  }
  const double pairs = t.n_far[0] * (t.n_far[0] - 1) + t.n_far[1] * (t.n_far[1] - 1);
  const double expected = t.n_neighbours * pairs / (t.n_cells * (t.n_cells - 1));
  return upper_tail(t.n_confirmed, expected) < CHANCE ? t.reach : 0;
}
