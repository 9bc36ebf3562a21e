/* How a model is fitted: a switch for each heuristic, and the constants that pace the fit.
 * None of it changes what the model is. schedule.c gives the values, and their reasons. */
#ifndef BSYNC_SCHEDULE_H
#define BSYNC_SCHEDULE_H

#include <stdbool.h>

#include "bayessync.h"

typedef struct {
  size_t screening_passes;          /* find outliers and latent values before there are factors */
  size_t most_power_passes;         /* of the spectral start */
  size_t most_refill_passes;        /* the same, for a factor that is added later */
  double captured, refill_captured; /* those passes stop once they gain less than this share */
  size_t cold_sweeps;               /* at temperature 1, which end the spectral start */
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
  bool spare_idle;            /* while annealing, variables on no factor are updated less often */
  bool crews;                 /* while annealing, the variables take turns */
  bool momentum;
  double most_momentum;
  double faded; /* a component is pruned once its mean square is this share of its variance */
  size_t latent_period; /* sweeps between updates of the latent values that the data pin down */
  double pinned;        /* they do while less than this share of E[z] echoes the fit */
  double count_step;    /* the solver of counts ends after a step this small, in the log rate */
  size_t noise_steps;   /* in s^2, per update of a factor */
  bool side_by_side;    /* see factors/team.h */
} sweep_schedule;

typedef struct {
  bool drop_doubtful, fill_empty, replace_weak;
  bool fill_tight;  /* see search/tight_set.h */
  bool always_fill; /* else only with time to spare, or after another move was kept */
  size_t most_rounds;
  /* After this many cells' worth of passes in trials, no further round begins, and a new factor
   * gets only so many sweeps to settle. */
  double most_work;
  size_t hurried_sweeps;
  double least_gain;    /* that a move must add to the ELBO, beyond what plain sweeps would have */
  size_t most_tested;   /* variables, up to which such a factor is judged by search/stable.h */
  double benefit;       /* the nats that it may then cost */
  size_t most_failures; /* in a row, after which no more factors are dropped on trial */
  size_t most_sweeps;   /* of a trial */
  double patience;      /* a trial ends once it is behind by this many times its last gain */
  size_t probation;     /* sweeps before a new factor is judged */
  double momentum;
  double ample; /* a factor is in doubt if it gains less than this many times its cost, */
  double alike; /* or if its values are this like another's */
  /* Trials that nothing calls for get this many cells' worth of passes, and this many at most. */
  double spare_work, most_spare_passes;
} move_schedule;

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
  size_t first_factors;
  size_t least_batch; /* of new slots, */
  double batch_share; /* or this share of the live factors */
  size_t most_sweeps; /* between two batches */
  double thriving;    /* the share of a batch that must live for another to follow */
  /* From this many factors on, growth also ends once each new one gains less than this share of
   * what those of the best batch did. Real data have a long tail that does not replicate. */
  size_t least_before_tail;
  double tail;
  bool rotate; /* all the factors together, once they are there */
} growth_schedule;

/* For new subjects. */
typedef struct {
  size_t outlier_period; /* sweeps between two updates of the outliers */
  double momentum;
} projection_schedule;

typedef struct {
  start_schedule start;
  sweep_schedule sweep;
  move_schedule moves;
  mean_schedule means;
  growth_schedule growth;
  stop_schedule stop;
  projection_schedule projection;
} fit_schedule;

fit_schedule bsync_schedule_of(const bsync_settings *settings);

#endif
