/* A question comes to a few estimates B'X'P y. Its directions B depend on the equations alone. They
 * are held four to an array of k quads, and the arrays follow each other. */
#ifndef BSYNC_DIRECTIONS_H
#define BSYNC_DIRECTIONS_H

#include "infer/equations.h"

typedef struct {
  size_t r;
  quad *along;                  /* B */
  double from_data, from_prior; /* the two parts of the estimates' total variance, over the noise */
  double second, third;         /* as BSYNC_ANSWER_SECOND and BSYNC_ANSWER_THIRD */
  /* Contrasts are solved four at a time: their B, and the prior times that. */
  quad *ahead, *ahead_prior;
  /* Scratch. */
  size_t *others;
  double *others_root, *information, *data_information;
  quad *product, *solved;
} directions;

directions bsync_make_directions(const layout *l, size_t most, arena *memory);

/* Solves for the contrasts among the first `n` questions, up to four, each in its own lane. */
void bsync_solve_contrasts(const equations *e, const bsync_question *questions, size_t n,
                           directions *d);

/* False if the cells say too little about the question. A contrast must be solved in that `lane`.
 */
bool bsync_set_directions(const equations *e, const bsync_question *question, size_t lane,
                          directions *d);

static inline double direction_entry(const directions *d, size_t k, size_t column, size_t a) {
  return d->along[a / WIDTH * k + column][a % WIDTH];
}

#endif
