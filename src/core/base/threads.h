/* OpenMP, or its serial stand-in. Each region is given its own thread count. */
#ifndef BSYNC_THREADS_H
#define BSYNC_THREADS_H

#include <stddef.h>

#ifdef _OPENMP
#include <omp.h>
#define PRAGMA(text) _Pragma(#text)
#define PARALLEL_FOR(n_threads, run)                                                               \
  PRAGMA(omp parallel for schedule(dynamic, run) num_threads((int)(n_threads)))
/* The same in parts: within a team, one thread may run errands before it joins the loop. */
#define TEAM(n_threads) PRAGMA(omp parallel num_threads((int)(n_threads)))
#define ONE_OF_TEAM PRAGMA(omp single nowait)
#define TEAM_FOR(run) PRAGMA(omp for schedule(dynamic, run))
/* Leaves the next statement to any of the team, by the end of the region. */
#define TASK PRAGMA(omp task)
static inline size_t thread_index(void) { return (size_t)omp_get_thread_num(); }
#else
#define PARALLEL_FOR(n_threads, run) (void)(n_threads);
#define TEAM(n_threads)
#define ONE_OF_TEAM
#define TEAM_FOR(run)
#define TASK
static inline size_t thread_index(void) { return 0; }
#endif

#endif
