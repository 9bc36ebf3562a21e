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
      l->tiers[tier].n_units += begins;
      row->unit[tier] = (int)l->tiers[tier].n_units - 1;
    }
    if (!begins) {
      TRY(own.group == before.group ? BSYNC_OK : BSYNC_ERROR_DESIGN);
      row[-1].decay = exp((before.time - own.time) / WANDER_LENGTH);
    }
    before = own;
  }
  return BSYNC_OK;
}

/* Periods and clusters get half the variance of what lies below them. */
static void read_tiers(arena *memory, layout *l) {
  for (size_t k = 0; k < N_TIERS; k++) {
    design_tier *tier = l->tiers + k;
    tier->in_use = k == SUBJECT || tier->n_units != l->tiers[SUBJECT].n_units;
    tier->least = k == SUBJECT ? 0 : 0.5;
    tier->share = k == SERIES ? 0 : k == SUBJECT ? 1 : 0.5;
    tier->units = bsync_take(memory, tier->n_units, sizeof(design_unit));
    for (size_t m = 0; m < l->n_rows && !memory->failed; m++) {
      span *rows = &tier->units[l->rows[m].unit[k]].rows;
      *rows = (span){rows->end == 0 ? m : rows->first, m + 1};
    }
  }
}

/* How far the layout's `entries` and `columns` are filled, and a mark for each column. */
typedef struct {
  size_t n_entries, n_columns;
  enum { ABSENT, PRESENT, VARYING, MET } * marks;
} cursor;

static double design_at(const layout *l, size_t m, size_t column) {
  return l->design->columns[l->rows[m].given + column * l->n_rows];
}

static void read_series(layout *l, design_unit *series, cursor *at) {
  series->constants.first = at->n_entries;
  series->columns.first = at->n_columns;
  for (size_t c = 0; c < l->n_columns; c++) {
    const double first = design_at(l, series->rows.first, c);
    bool varies = false;
    for (size_t m = series->rows.first + 1; m < series->rows.end; m++) {
      varies |= design_at(l, m, c) != first;
    }
    at->marks[c] = varies ? VARYING : ABSENT;
    if (varies || first != 0) {
      l->columns[at->n_columns++] = c;
    }
    if (!varies && first != 0) {
      l->entries[at->n_entries++] = (design_entry){c, first};
    }
  }
  series->constants.end = at->n_entries;
  series->columns.end = at->n_columns;
  for (size_t m = series->rows.first; m < series->rows.end; m++) {
    const size_t first = at->n_entries;
    for (size_t k = series->columns.first; k < series->columns.end; k++) {
      const size_t c = l->columns[k];
      if (at->marks[c] != ABSENT && design_at(l, m, c) != 0) {
        l->entries[at->n_entries++] = (design_entry){c, design_at(l, m, c)};
        l->columns[at->n_columns] = c;
        at->n_columns += at->marks[c] == VARYING;
        at->marks[c] = MET;
      }
    }
    l->rows[m].entries = (span){first, at->n_entries};
    l->rows[m].met = (span){series->columns.end, at->n_columns};
  }
}

/* A subject or a cluster has the columns of its series. */
static void list_columns(layout *l, design_unit *own, cursor *at) {
  const design_unit *first = l->tiers[SERIES].units + l->rows[own->rows.first].unit[SERIES];
  const design_unit *last = l->tiers[SERIES].units + l->rows[own->rows.end - 1].unit[SERIES];
  own->columns = first->columns;
  if (first == last) {
    return;
  }
  for (size_t c = 0; c < l->n_columns; c++) {
    at->marks[c] = ABSENT;
  }
  for (const design_unit *series = first; series <= last; series++) {
    for (size_t k = series->columns.first; k < series->columns.end; k++) {
      at->marks[l->columns[k]] = PRESENT;
    }
  }
  own->columns.first = at->n_columns;
  for (size_t c = 0; c < l->n_columns; c++) {
    l->columns[at->n_columns] = c;
    at->n_columns += at->marks[c] == PRESENT;
  }
  own->columns.end = at->n_columns;
}

static bsync_status read_entries(arena *memory, layout *l) {
  size_t n = 0;
  for (size_t at = 0; at < l->n_rows * l->n_columns; at++) {
    if (!isfinite(l->design->columns[at])) {
      return BSYNC_ERROR_DESIGN;
    }
    n += l->design->columns[at] != 0;
  }
  cursor at = {.marks = bsync_take(memory, l->n_columns, sizeof(*at.marks))};
  l->entries = bsync_reserve(memory, n + 1, sizeof(design_entry));
  l->columns = bsync_reserve(memory, n + 1, (N_TIERS + 1) * sizeof(size_t));
  TRY(memory->failed ? BSYNC_ERROR_MEMORY : BSYNC_OK);
  for (size_t tier = 0; tier < N_TIERS; tier++) {
    for (size_t k = 0; k < l->tiers[tier].n_units; k++) {
      (tier == SERIES ? read_series : list_columns)(l, l->tiers[tier].units + k, &at);
    }
  }
  return BSYNC_OK;
}

/* A block ends where no entry of the prior reaches past it. */
static void find_blocks(const double *prior, size_t k, span *blocks) {
  span block = {0, 0};
  for (size_t c = 0; c < k; c++) {
    size_t end = k;
    while (end > c + 1 && prior[end - 1 + c * k] == 0) {
      end--;
    }
    block.end = end > block.end ? end : block.end;
    for (size_t d = block.first; d < block.end && block.end == c + 1; d++) {
      blocks[d] = block;
    }
    block.first = block.end == c + 1 ? block.end : block.first;
  }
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
  const size_t k = design->n_columns;
  *out = (layout){.design = design,
                  .n_rows = data->n_visits,
                  .n_columns = k,
                  .n_groups = design->n_groups > 0 ? design->n_groups : 1,
                  .rows = bsync_take(memory, data->n_visits, sizeof(design_row)),
                  .blocks = bsync_take(memory, design->n_priors, k * sizeof(span))};
  TRY(memory->failed ? BSYNC_ERROR_MEMORY : read_rows(data, design, out));
  for (size_t number = 0; number < design->n_priors; number++) {
    find_blocks(design->priors + number * k * k, k, out->blocks + number * k);
  }
  read_tiers(memory, out);
  return read_entries(memory, out);
}
