#ifdef __linux__
#ifndef _DEFAULT_SOURCE
#define _DEFAULT_SOURCE /* NOLINT: the C library's own switch, for madvise */
#endif
#include <sys/mman.h>
#include <unistd.h>
#endif

#include "base/arena.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "base/threads.h"

enum { CACHE_LINE = 64, LARGE_BLOCK = 1 << 15, HUGE_PAGE = 1 << 21 };

struct arena_block {
  struct arena_block *previous;
  char *room;
  size_t size;
};

static size_t saturating_product(size_t a, size_t b) {
  return b != 0 && a > SIZE_MAX / b ? SIZE_MAX : a * b;
}

#ifdef MADV_HUGEPAGE
typedef struct {
  size_t lead, size;
} page_run;

/* For the whole pages within a block. Returns those for which the advice was taken. */
static page_run advise(void *block, size_t bytes, size_t page, int advice) {
  const size_t lead = (page - (uintptr_t)block % page) % page;
  const size_t size = bytes > lead ? (bytes - lead) / page * page : 0;
  const bool taken = size > 0 && madvise((char *)block + lead, size, advice) == 0;
  return taken ? (page_run){lead, size} : (page_run){0};
}

static page_run drop_pages(void *block, size_t bytes) {
  return advise(block, bytes, (size_t)sysconf(_SC_PAGESIZE), MADV_DONTNEED);
}

void bsync_prefer_huge_pages(void *block, size_t bytes) {
  advise(block, bytes, HUGE_PAGE, MADV_HUGEPAGE);
}

void bsync_give_back_pages(void *block, size_t bytes) { drop_pages(block, bytes); }

/* Some emulators take the advice and do nothing, which a marked byte shows. */
static page_run drop_to_zeros(char *block, size_t bytes) {
  volatile char *mark = block + bytes / 2;
  *mark = 1;
  const page_run dropped = drop_pages(block, bytes);
  return *mark == 0 ? dropped : (page_run){0};
}

/* calloc() clears reused memory by writing to every page. Dropped pages read as zeros too, and
 * take no memory until they are written. They must be small, whatever their last owner asked. */
static void *allocate_zeros(size_t bytes) {
  char *block = malloc(bytes);
  if (block != NULL) {
    advise(block, bytes, HUGE_PAGE, MADV_NOHUGEPAGE);
    const page_run dropped = bytes >= LARGE_BLOCK ? drop_to_zeros(block, bytes) : (page_run){0};
    memset(block, 0, dropped.lead);
    memset(block + dropped.lead + dropped.size, 0, bytes - dropped.lead - dropped.size);
  }
  return block;
}
#else
void bsync_prefer_huge_pages(void *block, size_t bytes) {
  (void)block;
  (void)bytes;
}

void bsync_give_back_pages(void *block, size_t bytes) {
  (void)block;
  (void)bytes;
}

static void *allocate_zeros(size_t bytes) { return calloc(1, bytes); }
#endif

void *bsync_reserve(arena *memory, size_t count, size_t item_size) {
  const size_t overhead = sizeof(struct arena_block) + CACHE_LINE;
  const size_t bytes = saturating_product(count, item_size);
  struct arena_block *block = NULL;
  if (!memory->failed && bytes <= PTRDIFF_MAX - overhead) {
    block = allocate_zeros(bytes + overhead);
  }
  if (block == NULL) {
    memory->failed = true;
    return NULL;
  }
  char *room = (char *)(block + 1);
  *block =
      (struct arena_block){memory->last, room + (CACHE_LINE - (uintptr_t)room % CACHE_LINE), bytes};
  memory->last = block;
  return block->room;
}

void *bsync_take(arena *memory, size_t count, size_t item_size) {
  char *room = bsync_reserve(memory, count, item_size);
  if (room != NULL) {
    bsync_prefer_huge_pages(room, memory->last->size);
  }
  return room;
}

double *bsync_take_doubles(arena *memory, size_t rows, size_t columns) {
  return bsync_take(memory, saturating_product(rows, columns), sizeof(double));
}

size_t bsync_arena_size(const arena *memory) {
  size_t size = 0;
  for (const struct arena_block *block = memory->last; block != NULL; block = block->previous) {
    size += block->size;
  }
  return size;
}

static void copy_bytes(char *to, const char *from, size_t n, size_t n_threads) {
  const size_t piece = (size_t)1 << 18U;
  if (n <= piece || n_threads == 1) {
    memcpy(to, from, n);
    return;
  }
  PARALLEL_FOR(n_threads, 1)
  for (size_t at = 0; at < n; at += piece) {
    memcpy(to + at, from + at, n - at < piece ? n - at : piece);
  }
}

void bsync_save_arena(const arena *memory, char *copy, size_t n_threads) {
  for (const struct arena_block *block = memory->last; block != NULL; block = block->previous) {
    copy_bytes(copy, block->room, block->size, n_threads);
    copy += block->size;
  }
}

void bsync_restore_arena(const arena *memory, const char *copy, size_t n_threads) {
  for (const struct arena_block *block = memory->last; block != NULL; block = block->previous) {
    copy_bytes(block->room, copy, block->size, n_threads);
    copy += block->size;
  }
}

void bsync_release(arena *memory) {
  while (memory->last != NULL) {
    struct arena_block *block = memory->last;
    memory->last = block->previous;
    if (block->size >= LARGE_BLOCK) { /* the C library would keep it for reuse */
      bsync_give_back_pages(block->room, block->size);
    }
    free(block);
  }
}
