/* Memory with one owner: everything taken from an arena is released with it. */
#ifndef BSYNC_ARENA_H
#define BSYNC_ARENA_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
  struct arena_block *last;
  /* Sticky, so that a run of requests needs one check at its end. */
  bool failed;
} arena;

/* Zeroed room for count items, aligned to a cache line; NULL on failure. */
void *bsync_take(arena *memory, size_t count, size_t item_size);

/* A zeroed rows x columns array. The product is checked for overflow. */
double *bsync_take_doubles(arena *memory, size_t rows, size_t columns);

/* Like bsync_take(), for room of which little may be used: pages that are never
 * written take no memory. */
void *bsync_reserve(arena *memory, size_t count, size_t item_size);

/* A hint for fresh memory that is about to be filled. Small pages are slow to fault in,
 * and threads queue for them. */
void bsync_prefer_huge_pages(void *block, size_t bytes);

/* A hint that a stretch of memory is not in use. Any of its bytes may turn to zero. */
void bsync_give_back_pages(void *block, size_t bytes);

/* The bytes taken so far; a copy of them all to `copy`; and one back from it. */
size_t bsync_arena_size(const arena *memory);
void bsync_save_arena(const arena *memory, char *copy, size_t n_threads);
void bsync_restore_arena(const arena *memory, const char *copy, size_t n_threads);

void bsync_release(arena *memory);

#endif
