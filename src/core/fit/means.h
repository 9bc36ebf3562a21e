/* The population's means, in a model with responses.
 *
 * A factor can explain a response in many variables more cheaply than their own means can, so
 * the ELBO would make factors of means, and bend loadings towards them. Hence two stages. While
 * the loadings are learnt, each mean's prior is fixed and centred on an anchor: its estimate
 * before there were factors. Then the loadings are held, the anchors go, and each factor gets a
 * mean curve for the part of the response that lies along it. */
#ifndef BSYNC_MEANS_H
#define BSYNC_MEANS_H

#include "state/model.h"

/* Call it while there is no factor. */
bsync_status bsync_anchor_means(bsync_model *model);

/* The first anchors also hold the chance averages of the subjects' factors. Once there are
 * loadings, this gives those back. */
bsync_status bsync_renew_anchors(bsync_model *model);

/* Gives the factors mean curves of zero, for a fit without anchors. */
void bsync_free_means(bsync_model *model);

/* The second stage. */
bsync_status bsync_finish_means(bsync_model *model);

#endif
