#include "forks.h"

#ifdef _WIN32
static long process_id(void) { return 0; }
#else
#include <unistd.h>
static long process_id(void) { return (long)getpid(); }
#endif

static long loading_process;

void note_loading_process(void) { loading_process = process_id(); }

size_t usable_threads(size_t n_threads) { return process_id() == loading_process ? n_threads : 1; }
