#include "state/schedule.h"

static bool uses(const bsync_settings *s, bsync_heuristic heuristic) {
  return (s->skipped_heuristics & 1U << (unsigned)heuristic) == 0;
}

static bool is_robust(const bsync_settings *s) { return s->model == BSYNC_MODEL_ROBUST; }

static start_schedule start_of(const bsync_settings *s) {
  return (start_schedule){
      .screening_passes = 3,
      .most_power_passes = 30,
      .most_refill_passes = 10,
      .captured = 1e-3,
      /* In these a weak factor sheds its noise variables; heated at once, it is often lost. */
      .cold_sweeps = 6,
      /* Loadings on latent values take longer to grow. */
      .latent_cold_sweeps = 24,
      .open_sweeps = 3,
      .look_ahead = uses(s, BSYNC_HEURISTIC_LOOK_AHEAD)};
}

static sweep_schedule sweep_of(const bsync_settings *s) {
  const bool quick = s->shortcuts;
  const bool robust = is_robust(s);
  return (sweep_schedule){
      .retire = quick && uses(s, BSYNC_HEURISTIC_RETIRE),
      .revive = !robust,
      .rescale = quick && uses(s, BSYNC_HEURISTIC_RESCALE),
      /* With few variables, the best scale inflates the curves to the size of a vague prior and
       * shrinks the loadings until the slab excludes weak ones. So the jump waits until the
       * sweeps are seen to be creeping there anyway. */
      .patience_with_small = robust ? 0 : 50,
      .spare_idle = quick && uses(s, BSYNC_HEURISTIC_SPARE_IDLE),
      /* A random start has too far to go to spare any update. */
      .crews = !robust && s->start == BSYNC_START_SPECTRAL && uses(s, BSYNC_HEURISTIC_CREWS),
      .momentum = quick && robust && uses(s, BSYNC_HEURISTIC_MOMENTUM),
      .most_momentum = 0.99,
      .curve_steps = quick && robust ? 2 : 1};
}

static move_schedule moves_of(const bsync_settings *s) {
  const bool tried = s->moves && s->start == BSYNC_START_SPECTRAL;
  return (move_schedule){.drop_doubtful = tried && uses(s, BSYNC_HEURISTIC_DROP),
                         .fill_empty = tried && uses(s, BSYNC_HEURISTIC_FILL),
                         .replace_weak = tried && uses(s, BSYNC_HEURISTIC_REPLACE),
                         .always_fill = is_robust(s), /* whose slots no annealing has emptied */
                         .most_rounds = 4,
                         .least_gain = 0.5,
                         .most_sweeps = 30,
                         .patience = 8,
                         .probation = 4, /* by when it has shed its noise variables */
                         .momentum = sweep_of(s).momentum ? 0.5 : 0,
                         .ample = 2,
                         .alike = 0.6,
                         .spare_work = 4e8,
                         .most_spare_passes = 400};
}

fit_schedule bsync_schedule_of(const bsync_settings *s) {
  return (fit_schedule){
      .start = start_of(s),
      .sweep = sweep_of(s),
      .moves = moves_of(s),
      /* With drift, the ELBO is nearly flat along the components' shares. */
      .stop = {.settled = 0.1,
               .settled_per_cell = 1e-5,
               .waits_for_shares = is_robust(s),
               .steady_share = 0.004,
               .least_window = 10,
               .most_window = 100},
      .projection = {.outlier_period = 5, .momentum = sweep_of(s).momentum ? 0.7 : 0}};
}
