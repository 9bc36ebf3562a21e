/* What the C tests share: checks, a counting allocator and a synthetic study. */
#ifndef BSYNC_TEST_HARNESS_H
#define BSYNC_TEST_HARNESS_H

#include <math.h>
#include <stdbool.h>
#include <stdlib.h>

#include "bayessync.h"

/* The bits of the heuristics without which a fit runs the plain updates. */
enum { SHORTCUTS = (1U << BSYNC_HEURISTIC_DROP) - 1 };

#define CHECK(condition) record_check(condition, #condition, __FILE__, __LINE__)
#define CHECK_OK(call) CHECK((call) == BSYNC_OK)

void record_check(bool passed, const char *text, const char *file, int line);
int report_checks(void);

/* The tests compile arena.c with these in place of the C library's. */
void *counted_calloc(size_t count, size_t size);
void *counted_malloc(size_t size);
void counted_free(void *block);
int ignorable_madvise(void *block, size_t size, int advice);
/* Whether advice about pages succeeds and does nothing, as under some emulators. */
void ignore_advice(bool ignored);
/* The allocation this many requests from now fails; 0 turns that off. */
void fail_allocation(size_t countdown);
bool allocation_has_failed(void);
size_t live_allocations(void);

typedef struct {
  bsync_data data;
  double *values, *time;
  int *subject;
  int *view;
  unsigned char *censoring;
} study;

/* Even variables follow one factor. Subject 0 is seen once. */
study make_study(size_t n_subjects, size_t n_variables, double missing, unsigned seed);
/* The same in three views: with one wild cell, under a limit, and counts. It has a covariate. */
study make_mixed_study(size_t n_subjects, size_t n_variables, double missing, unsigned seed);
void free_study(study *s);

bsync_model *fitted(const study *s, const bsync_settings *settings);
/* Fits with sizes that vary with k. Every field must be finite, and the ELBO never fall. */
void check_fit_is_sound(const study *s, bsync_settings settings, unsigned k);
void check_threads_change_no_bit(const study *s, bsync_settings settings);

/* A field in fresh memory, which the caller frees. */
double *copy_field(const bsync_model *model, bsync_field field, size_t *length);

void test_maths(void);
void test_errors(void);
void test_fits(void);
void test_robust(void);
void test_regression(void);
void test_memory(void);

#endif
