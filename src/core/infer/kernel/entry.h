/* The kernel's entries, compiled once per instruction set. */
#ifndef BSYNC_INFER_KERNEL_ENTRY_H
#define BSYNC_INFER_KERNEL_ENTRY_H

#include "infer/kernel/answers.h"
#include "infer/kernel/fit.h"

static const regression_kernel KERNEL_ENTRIES = {.n_lanes = LANES,
                                                 .make_fit_workspace = make_fit_workspace,
                                                 .make_answer_workspace = make_answer_workspace,
                                                 .find_penalties = find_fit_penalties,
                                                 .weigh_ratios = weigh_batch,
                                                 .choose_priors = choose_priors,
                                                 .settle = settle_batch,
                                                 .answer = answer_batch};

#endif
