#include "factors/scratch.h"

bsync_status bsync_allocate_scratch(const bsync_model *model, arena *memory, factor_work *work) {
  const size_t n = model->spline_stride;
  const size_t n_crossed = model->terms.responses ? model->n_components * model->n_subjects : 0;
  *work = (factor_work){
      .weight = bsync_take_doubles(memory, model->visit_stride, 1),
      .response = bsync_take_doubles(memory, model->visit_stride, 1),
      .damped_weight = bsync_take_doubles(memory, model->visit_stride, 1),
      .damped_response = bsync_take_doubles(memory, model->visit_stride, 1),
      .ones = bsync_take_doubles(memory, model->visit_stride, 1),
      .smooth_value = bsync_take_doubles(memory, model->visit_stride, 1),
      .former_value = bsync_take_doubles(memory, model->visit_stride, 1),
      .noise_pull = bsync_take_doubles(memory, model->visit_stride, 1),
      .absorbed = bsync_take_doubles(memory, model->visit_stride, 1),
      .relief = bsync_take_doubles(memory, model->visit_stride, 1),
      .relief_covariance = bsync_take_doubles(memory, model->visit_stride, 1),
      .absorbed_sum = bsync_take_doubles(memory, model->n_subjects, 1),
      .relief_gain = bsync_take_doubles(memory, model->n_subjects, 1),
      .relief_variance = bsync_take_doubles(memory, model->n_subjects, 1),
      .subject_sum = bsync_take_doubles(memory, model->n_subjects, 1),
      .curve_relief = bsync_take_doubles(memory, model->n_components, model->n_subjects),
      .design_relief = bsync_take_doubles(memory, n, model->n_subjects),
      .weighted_relief = bsync_take_doubles(memory, n, model->n_subjects),
      .design_cross = bsync_take_doubles(memory, n, n_crossed),
      .followed = bsync_take_doubles(memory, n, n_crossed),
      .smooth_variance = bsync_take_doubles(memory, model->visit_stride, 1),
      .own_square = bsync_take_doubles(memory, model->n_subjects, 1),
      .per_subject = bsync_take_doubles(memory, model->n_components, model->n_subjects),
      .band = bsync_take_doubles(memory, ORDER, n),
      .spline_shift = bsync_take_doubles(memory, n, 1),
      .matrix = bsync_take_doubles(memory, 4 * n, n + 1),
      .shift = bsync_take_doubles(memory, n, 1),
      .solution = bsync_take_doubles(memory, n, 1)};
  if (memory->failed) {
    return BSYNC_ERROR_MEMORY;
  }
  for (size_t m = 0; m < model->n_visits; m++) {
    work->ones[m] = 1;
  }
  return BSYNC_OK;
}
