#include "infer/layout.h"

#include <math.h>
#include <stdlib.h>

#include "base/try.h"
#include "input/data.h"
#include "input/study.h"

static const double WANDER_LENGTH = 0.25;

static int compare_rows(const void *first, const void *second) {
  const design_row *a = first;
  const design_row *b = second;
  for (size_t tier = N_TIERS; tier-- > 0;) {
    if (a->unit[tier] != b->unit[tier]) {
      return a->unit[tier] < b->unit[tier] ? -1 : 1;
    }
  }
  if (a->time != b->time) {
    return a->time < b->time ? -1 : 1;
  }
  return a->given < b->given ? -1 : 1;
}

static bool is_index(int code, size_t n) { return code >= 0 && (size_t)code < n; }

static bsync_status read_rows(const bsync_data *data, const bsync_design *design, layout *l) {
  for (size_t m = 0; m < l->n_rows; m++) {
    const int subject = data->subject[m];
    design_row *row = l->rows + m;
    *row = (design_row){.given = m,
                        .unit = {design->series ? design->series[m] : subject, subject,
                                 design->cluster ? design->cluster[m] : subject},
                        .group = design->group ? design->group[m] : 0,
                        .time = data->time[m]};
    if (!is_index(row->group, l->n_groups) || row->unit[SERIES] < 0 || row->unit[CLUSTER] < 0) {
      return BSYNC_ERROR_DESIGN;
    }
  }
  qsort(l->rows, l->n_rows, sizeof(design_row), compare_rows);
  /* Units are numbered anew, so that each lies within one of the tier above. */
  design_row before = l->rows[0];
  for (design_row *row = l->rows; row < l->rows + l->n_rows; row++) {
    const design_row own = *row;
    bool begins = row == l->rows;
    for (size_t tier = N_TIERS; tier-- > 0;) {
      begins |= own.unit[tier] != before.unit[tier];
      l->n_units[tier] += begins;
      row->unit[tier] = (int)l->n_units[tier] - 1;
    }
    if (!begins) {
      row[-1].decay = exp((before.time - own.time) / WANDER_LENGTH);
    }
    before = own;
  }
  return BSYNC_OK;
}

static bsync_status read_entries(const bsync_design *design, arena *memory, layout *l) {
  size_t n = 0;
  for (size_t at = 0; at < l->n_rows * l->n_columns; at++) {
    if (!isfinite(design->columns[at])) {
      return BSYNC_ERROR_DESIGN;
    }
    n += design->columns[at] != 0;
  }
  l->entries = bsync_take(memory, n + 1, sizeof(design_entry));
  if (memory->failed) {
    return BSYNC_ERROR_MEMORY;
  }
  n = 0;
  for (design_row *row = l->rows; row < l->rows + l->n_rows; row++) {
    row->first = n;
    for (size_t c = 0; c < l->n_columns; c++) {
      const double value = design->columns[row->given + c * l->n_rows];
      if (value != 0) {
        l->entries[n++] = (design_entry){c, value};
      }
    }
    row->end = n;
  }
  return BSYNC_OK;
}

bsync_status bsync_lay_out(const bsync_data *data, const bsync_design *design, arena *memory,
                           layout *out) {
  TRY(bsync_check_data(data));
  TRY(bsync_check_study(data, (model_terms){.assays = true, .latent_cells = true}));
  if (design == NULL || design->columns == NULL || design->priors == NULL) {
    return BSYNC_ERROR_NULL;
  }
  if (design->n_columns <= design->n_guards || design->n_columns > BSYNC_MAX_COLUMNS ||
      design->n_priors < 1) {
    return BSYNC_ERROR_DESIGN;
  }
  *out = (layout){.design = design,
                  .n_rows = data->n_visits,
                  .n_columns = design->n_columns,
                  .n_groups = design->n_groups > 0 ? design->n_groups : 1,
                  .rows = bsync_take(memory, data->n_visits, sizeof(design_row))};
  if (memory->failed) {
    return BSYNC_ERROR_MEMORY;
  }
  TRY(read_rows(data, design, out));
  return read_entries(design, memory, out);
}
