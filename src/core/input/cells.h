/* The values of a model with latent cells: scaled robustly, and laid along the chains. */
#ifndef BSYNC_CELLS_H
#define BSYNC_CELLS_H

#include "state/model.h"

/* A projection has each variable's average and spreads set already. */
bsync_status bsync_load_cells(bsync_model *model, const bsync_data *data);

#endif
