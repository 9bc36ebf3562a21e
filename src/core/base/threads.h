/* OpenMP, or its serial stand-in. Each region is given its own thread count. */
#ifndef BSYNC_THREADS_H
#define BSYNC_THREADS_H

#include <stddef.h>

#ifdef _OPENMP
#include <omp.h>
#define PRAGMA(text) _Pragma(#text)
#define PARALLEL_FOR(n_threads, run)                                                               \
  PRAGMA(omp parallel for schedule(dynamic, run) num_threads((int)(n_threads)))
#define TEAM(n_threads) PRAGMA(omp parallel num_threads((int)(n_threads)))
/* Leaves the next statement to any of the team, by the end of the region. */
#define TASK PRAGMA(omp task)
static inline size_t thread_index(void) { return (size_t)omp_get_thread_num(); }
/* The seconds until all of a team are there. */
static inline double time_to_meet(size_t n_threads) {
  const double start = omp_get_wtime();
  TEAM(n_threads) { PRAGMA(omp barrier) }
  return omp_get_wtime() - start;
}
#else
#define PARALLEL_FOR(n_threads, run) (void)(n_threads);
#define TEAM(n_threads)
#define TASK
static inline size_t thread_index(void) { return 0; }
static inline double time_to_meet(size_t n_threads) { return 0 * (double)n_threads; }
#endif

#endif
