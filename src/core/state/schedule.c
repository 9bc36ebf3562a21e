#include "state/schedule.h"

#include <math.h>

#include "state/terms.h"

static bool is_robust(const bsync_settings *s) { return s->model == BSYNC_MODEL_ROBUST; }

static start_schedule start_of(const bsync_settings *s) {
  return (start_schedule){
      .screening_passes = 3,
      .most_power_passes = 30,
      .captured = is_robust(s) ? 3e-3 : 1e-3,
      /* In these a weak factor sheds its noise variables; heated at once, it is often lost. */
      .cold_sweeps = 6,
      /* Loadings on latent values take longer to grow. */
      .cold_sweeps_per_echo = 20,
      .open_sweeps = 3,
      .recheck_steps = 3,
      .curve_steps = is_robust(s) ? 10 : 0,
      .scattered = is_robust(s) && uses(s, BSYNC_HEURISTIC_SCATTERED),
      .look_ahead = uses(s, BSYNC_HEURISTIC_LOOK_AHEAD)};
}

static sweep_schedule sweep_of(const bsync_settings *s) {
  const bool lazy = uses(s, BSYNC_HEURISTIC_LAZY_LATENT);
  const bool robust = is_robust(s);
  return (sweep_schedule){
      .retire = uses(s, BSYNC_HEURISTIC_RETIRE),
      .revive = !robust,
      .rescale = uses(s, BSYNC_HEURISTIC_RESCALE),
      /* With few variables, the best scale inflates the curves to the size of a vague prior and
       * shrinks the loadings until the slab excludes weak ones. So the jump waits until the
       * sweeps are seen to be creeping there anyway. */
      .patience_with_small = robust ? 0 : 50,
      /* A random start has too far to go to spare any update. */
      .thin_ladder =
          !robust && s->start != BSYNC_START_RANDOM && uses(s, BSYNC_HEURISTIC_SPARE_IDLE),
      .momentum = robust && uses(s, BSYNC_HEURISTIC_MOMENTUM),
      .most_momentum = 0.99,
      .faded = robust && uses(s, BSYNC_HEURISTIC_PRUNE) ? 0.1 : 0,
      .latent_period = lazy ? 4 : 1,
      .pinned = 0.5,
      /* It leaves an error below its cube, which the next sweep takes up. */
      .count_step = lazy ? 0.5 : 2e-3,
      .noise_steps = robust ? 2 : 4,
      .side_by_side = robust && uses(s, BSYNC_HEURISTIC_SIDE_BY_SIDE)};
}

static search_schedule search_of(const bsync_settings *s) {
  const bool moves = s->start != BSYNC_START_RANDOM;
  return (search_schedule){.drop = moves && uses(s, BSYNC_HEURISTIC_DROP),
                           .add = moves && uses(s, BSYNC_HEURISTIC_FILL),
                           .add_tight = moves && is_robust(s) && uses(s, BSYNC_HEURISTIC_TIGHT),
                           .rotate = uses(s, BSYNC_HEURISTIC_ROTATE),
                           .ample = 3};
}

/* The caller's tolerances over the robust model's defaults. */
static double leeway(const bsync_settings *s) {
  const bsync_settings usual = bsync_model_settings(BSYNC_MODEL_ROBUST);
  return fmin(s->absolute_tolerance / usual.absolute_tolerance,
              s->relative_tolerance / usual.relative_tolerance);
}

static mean_schedule means_of(const bsync_settings *s) {
  const double precision = sqrt(fmax(leeway(s), 1e-6));
  return (mean_schedule){.finish = uses(s, BSYNC_HEURISTIC_FINISH),
                         .most_curve_steps = 100,
                         .least_sweeps = 2,
                         .most_sweeps = precision < 1 ? 300 : 12,
                         .steady_share = 0.002 * precision,
                         .steady_value = 0.01 * precision,
                         .fair_reviews = uses(s, BSYNC_HEURISTIC_FAIR_KERNELS) ? 3 : 0,
                         .least_repeats = 80,
                         .fair_below = 50,
                         /* The best smoother for squared error flattens a sharp response. */
                         .undersmoothing = 8};
}

fit_schedule bsync_schedule_of(const bsync_settings *s) {
  return (fit_schedule){.start = start_of(s),
                        .sweep = sweep_of(s),
                        .search = search_of(s),
                        .means = means_of(s),
                        .stop = {.settled = 0.1,
                                 .settled_per_cell = 1e-5,
                                 .watches_loadings = is_robust(s),
                                 .steady = 1e-3 * leeway(s),
                                 .calm = 3e-3 * fmax(leeway(s), 1),
                                 .restless = 0.4,
                                 .least_steady = 8,
                                 .least_window = 4,
                                 .window_share = 0.15,
                                 .window_work = 8e6}};
}
