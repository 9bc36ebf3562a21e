#ifdef __linux__
#ifndef _DEFAULT_SOURCE
#define _DEFAULT_SOURCE /* NOLINT: the C library's own switch, for madvise */
#endif
#include <sys/mman.h>
#endif

#include "base/arena.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { CACHE_LINE = 64 };

struct arena_block {
  struct arena_block *previous;
  char *room;
  size_t size;
};

static size_t saturating_product(size_t a, size_t b) {
  return b != 0 && a > SIZE_MAX / b ? SIZE_MAX : a * b;
}

void bsync_prefer_huge_pages(void *block, size_t bytes) {
#ifdef MADV_HUGEPAGE
  const size_t page = (size_t)1 << 21;
  const size_t lead = page - (uintptr_t)block % page;
  if (bytes >= lead + page) {
    madvise((char *)block + lead, (bytes - lead) / page * page, MADV_HUGEPAGE);
  }
#else
  (void)block;
  (void)bytes;
#endif
}

void *bsync_reserve(arena *memory, size_t count, size_t item_size) {
  const size_t overhead = sizeof(struct arena_block) + CACHE_LINE;
  const size_t bytes = saturating_product(count, item_size);
  struct arena_block *block = NULL;
  if (!memory->failed && bytes <= PTRDIFF_MAX - overhead) {
    block = calloc(1, bytes + overhead);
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

void bsync_save_arena(const arena *memory, char *copy) {
  for (const struct arena_block *block = memory->last; block != NULL; block = block->previous) {
    memcpy(copy, block->room, block->size);
    copy += block->size;
  }
}

void bsync_restore_arena(const arena *memory, const char *copy) {
  for (const struct arena_block *block = memory->last; block != NULL; block = block->previous) {
    memcpy(block->room, copy, block->size);
    copy += block->size;
  }
}

void bsync_release(arena *memory) {
  while (memory->last != NULL) {
    struct arena_block *block = memory->last;
    memory->last = block->previous;
    free(block);
  }
}
