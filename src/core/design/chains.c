#include "design/chains.h"

#include <stdlib.h>

typedef struct {
  size_t subject, n_visits;
} subject_load;

static int longest_first(const void *left, const void *right) {
  const subject_load *a = left;
  const subject_load *b = right;
  if (a->n_visits != b->n_visits) {
    return a->n_visits > b->n_visits ? -1 : 1;
  }
  return (a->subject > b->subject) - (a->subject < b->subject);
}

/* Gives each subject in turn the shortest chain. Writes their first slots, and
 * returns the number of slots. */
static size_t deal_subjects(subject_load *loads, size_t n_subjects, size_t *first_slot) {
  size_t lengths[CHAINS] = {0};
  size_t longest = 0;
  qsort(loads, n_subjects, sizeof(subject_load), longest_first);
  for (size_t i = 0; i < n_subjects; i++) {
    size_t chain = 0;
    for (size_t c = 1; c < CHAINS; c++) {
      chain = lengths[c] < lengths[chain] ? c : chain;
    }
    first_slot[loads[i].subject] = lengths[chain] * CHAINS + chain;
    lengths[chain] += loads[i].n_visits;
    longest = lengths[chain] > longest ? lengths[chain] : longest;
  }
  return longest * CHAINS;
}

static void fill_slot(const chain_layout *chains, size_t slot, double time, bool first) {
  const double gap = first ? time : time - chains->time[slot - CHAINS];
  chains->filled[slot] = 1;
  chains->carry[slot] = !first;
  chains->time[slot] = time;
  for (size_t shape = 0; shape < N_SHAPES; shape++) {
    const double length = bsync_shape_length(shape);
    const double decay = first ? 0 : length > 0 ? exp(-gap / length) : 1;
    chains->decay[shape][slot] = decay;
    chains->renewal[shape][slot] = length > 0 ? 1 - decay * decay : gap;
  }
}

chain_layout bsync_lay_chains(arena *memory, const visit *visits, size_t n_visits,
                              size_t n_subjects) {
  chain_layout chains = {.slot_of = bsync_take(memory, n_visits, sizeof(size_t))};
  subject_load *loads = bsync_take(memory, n_subjects, sizeof(subject_load));
  size_t *first_slot = bsync_take(memory, 2 * n_subjects, sizeof(size_t));
  if (memory->failed) {
    return chains;
  }
  for (size_t i = 0; i < n_subjects; i++) {
    loads[i].subject = i;
  }
  for (size_t m = 0; m < n_visits; m++) {
    loads[visits[m].subject].n_visits++;
  }
  const size_t n = chains.n_slots = deal_subjects(loads, n_subjects, first_slot);
  double *room = bsync_take_doubles(memory, n, 3 + 2 * N_SHAPES);
  if (memory->failed) {
    return chains;
  }
  chains.filled = room;
  chains.carry = room + n;
  chains.time = room + 2 * n;
  for (size_t shape = 0; shape < N_SHAPES; shape++) {
    chains.decay[shape] = room + (3 + 2 * shape) * n;
    chains.renewal[shape] = chains.decay[shape] + n;
  }
  size_t *n_placed = first_slot + n_subjects;
  for (size_t m = 0; m < n_visits; m++) {
    const size_t i = visits[m].subject;
    chains.slot_of[m] = first_slot[i] + n_placed[i] * CHAINS;
    fill_slot(&chains, chains.slot_of[m], visits[m].time, n_placed[i]++ == 0);
  }
  return chains;
}
