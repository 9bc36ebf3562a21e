/* How a model is fitted: a switch for each heuristic, and the constants that pace the fit.
 * None of it changes what the model is. schedule.c gives the values, and their reasons. */
#ifndef BSYNC_SCHEDULE_H
#define BSYNC_SCHEDULE_H

#include <stdbool.h>

#include "bayessync.h"

typedef struct {
  size_t screening_passes;     /* find outliers and latent values before there are factors */
  size_t most_power_passes;    /* of the spectral start */
  double captured;             /* they stop once they gain less than this share */
  size_t cold_sweeps;          /* at temperature 1, which end the spectral start */
  double cold_sweeps_per_echo; /* and this many more, times the share that latent values echo */
  size_t open_sweeps;          /* of those, the ones that choose kernels with an open mind */
  size_t recheck_steps;        /* of samples that screening has put in doubt */
  size_t curve_steps;          /* of a new factor, before its loadings meet it */
  bool scattered;              /* see input/patterns.h */
  bool look_ahead;             /* see STEP_LOOK_AHEAD */
} start_schedule;

typedef struct {
  bool retire;  /* a factor whose mean has vanished leaves the products with the data */
  bool revive;  /* at temperature 1, the data may wake a resting factor */
  bool rescale; /* scores, curves and loadings jump to their best scale */
  size_t patience_with_small; /* sweeps before a factor with few variables is rescaled */
  bool thin_ladder; /* on the ladder, many variables are updated less often than the factors */
  bool momentum;
  double most_momentum;
  double faded; /* a component is pruned once its mean square is this share of its variance */
  size_t latent_period; /* sweeps between updates of the latent values that the data pin down */
  double pinned;        /* they do while less than this share of E[z] echoes the fit */
  double count_step;    /* the solver of counts ends after a step this small, in the log rate */
  size_t noise_steps;   /* in s^2, per update of a factor */
  bool side_by_side;    /* see factors/team.h */
} sweep_schedule;

/* The moves of search/moves.h, and the rotation of search/growth.h. */
typedef struct {
  bool drop, add, add_tight, rotate;
  double ample; /* a factor is in doubt if its loadings gain less than this many times its cost */
} search_schedule;

typedef struct {
  double settled, settled_per_cell; /* moves are tried once a sweep gains less than their sum */
  /* Sweeps also stop once the loadings are steady: between two looks, the factors turn by less
   * than `steady`, as one less the cosine. Moves wait for `calm` instead. The weakest of many
   * factors never come to rest, so of those beyond `least_steady`, the share `restless` may turn
   * further. */
  bool watches_loadings;
  double steady, calm, restless;
  size_t least_steady;
  size_t least_window; /* sweeps between two looks, */
  double window_share; /* or this share of those since the factors last changed, */
  double
      window_work; /* up to this many cells' worth: a large study's weak factors creep for ever */
} stop_schedule;

typedef struct {
  bool finish;                                        /* see fit/means.h */
  size_t most_curve_steps, least_sweeps, most_sweeps; /* of the finish */
  double steady_share;   /* curves rest once no component's share moves this much in a stretch */
  double steady_value;   /* the finish ends once the factors' values move by less than this share */
  size_t fair_reviews;   /* at the finish, with STEP_FAIR, */
  double fair_below;     /* if there are fewer variables than this per factor */
  size_t least_repeats;  /* visits beyond the subjects' first ones, that those two need */
  double undersmoothing; /* multiplies the learnt variance of a factor's mean curve */
} mean_schedule;

typedef struct {
  start_schedule start;
  sweep_schedule sweep;
  search_schedule search;
  mean_schedule means;
  stop_schedule stop;
} fit_schedule;

fit_schedule bsync_schedule_of(const bsync_settings *settings);

#endif
