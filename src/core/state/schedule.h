/* How a model is fitted: a switch for each heuristic, and the constants that pace the fit.
 * None of it changes what the model is. schedule.c gives the values, and their reasons. */
#ifndef BSYNC_SCHEDULE_H
#define BSYNC_SCHEDULE_H

#include <stdbool.h>

#include "bayessync.h"

typedef struct {
  size_t screening_passes;   /* find outliers and latent values before there are factors */
  size_t most_power_passes;  /* of the spectral start */
  size_t most_refill_passes; /* the same, for a factor that is added later */
  double captured;           /* those passes stop once they gain less than this share */
  size_t cold_sweeps;        /* at temperature 1, which end the spectral start */
  size_t latent_cold_sweeps; /* the same, with counts or limits */
  size_t open_sweeps;        /* of those, the ones that choose kernels with an open mind */
  bool look_ahead;           /* see STEP_LOOK_AHEAD */
} start_schedule;

typedef struct {
  bool retire;  /* a factor whose mean has vanished leaves the products with the data */
  bool revive;  /* at temperature 1, the data may wake a resting factor */
  bool rescale; /* scores, curves and loadings jump to their best scale */
  size_t patience_with_small; /* sweeps before a factor with few variables is rescaled */
  bool spare_idle;            /* while annealing, variables on no factor are updated less often */
  bool crews;                 /* while annealing, the variables take turns */
  bool momentum;
  double most_momentum;
  size_t curve_steps; /* updates of a factor's curves and scores per sweep */
} sweep_schedule;

typedef struct {
  bool drop_doubtful, fill_empty, replace_weak;
  bool always_fill; /* else only with time to spare, or after another move was kept */
  size_t most_rounds;
  double least_gain;  /* that a move must add to the ELBO, beyond what plain sweeps would have */
  size_t most_sweeps; /* of a trial */
  double patience;    /* a trial ends once it is behind by this many times its last gain */
  size_t probation;   /* sweeps before a new factor is judged */
  double momentum;
  double ample; /* a factor is in doubt if it gains less than this many times its cost, */
  double alike; /* or if its values are this like another's */
  /* Trials that nothing calls for get this many cells' worth of passes, and this many at most. */
  double spare_work, most_spare_passes;
} move_schedule;

typedef struct {
  double settled, settled_per_cell; /* moves are tried once a sweep gains less than their sum */
  bool waits_for_shares;
  double steady_share; /* the most that a component's share may move within a window */
  size_t least_window, most_window;
} stop_schedule;

/* For new subjects. */
typedef struct {
  size_t outlier_period; /* sweeps between two updates of the outliers */
  double momentum;
} projection_schedule;

typedef struct {
  start_schedule start;
  sweep_schedule sweep;
  move_schedule moves;
  stop_schedule stop;
  projection_schedule projection;
} fit_schedule;

fit_schedule bsync_schedule_of(const bsync_settings *settings);

#endif
