/* What one fit's residuals say of each point of the ratios. */
#ifndef BSYNC_INFER_KERNEL_EVIDENCE_H
#define BSYNC_INFER_KERNEL_EVIDENCE_H

#include "infer/kernel/equations.h"

KERNEL void find_penalties(equations *e, lanes *work, double penalties[N_RATIOS]) {
  const layout *l = e->v.layout;
  const variance_ratios first = bsync_ratios_at(bsync_first_point(l));
  fill(work, l->n_rows, splat(0));
  choose_cells(&e->v, work);
  set_zero(penalties, N_RATIOS);
  for (size_t point = 0; point < N_RATIOS && has_repeats(l); point += LANES) {
    for (size_t lane = 0; lane < LANES; lane++) {
      const variance_ratios own = bsync_ratios_at(smaller(point + lane, N_RATIOS - 1));
      e->level[lane] = own.level;
      e->wander[lane] = own.wander;
    }
    update_gram(e);
    set_prior(e, splat(first.level), splat(first.wander), l->design->n_priors - 1);
    const lanes sound = set_root(e);
    const lanes penalty = where(sound, root_log_determinant(e->root, e->k), splat(INFINITY));
    for (size_t lane = 0; lane < LANES && point + lane < N_RATIOS; lane++) {
      penalties[point + lane] = penalty[lane];
    }
  }
}

/* Takes the levels of subjects and clusters off the `squares`, given each subject's `sums` of P
 * times the residuals. Gives what they add to the log determinant of V. */
KERNEL lanes add_levels(const covariance *v, double level, const lanes *sums, lanes *squares) {
  const design_tier *tiers = v->layout->tiers;
  const design_unit *cluster = tiers[CLUSTER].units;
  const lanes cluster_level = tier_level(tiers + CLUSTER, splat(level));
  lanes_product determinant = empty_product();
  lanes left_over = *squares;
  lanes cluster_sum = splat(0);
  lanes cluster_information = splat(0);
  for (size_t i = 0; i < tiers[SUBJECT].n_units; i++) {
    const lanes information = v->tiers[SUBJECT].information[i];
    const lanes growth = 1 + level * information;
    const lanes sum = sums[i] / growth;
    extend_product(&determinant, growth);
    left_over -= level * sum * sums[i];
    if (tiers[CLUSTER].in_use) {
      cluster_sum += sum;
      cluster_information += information / growth;
      if (tiers[SUBJECT].units[i].rows.end == cluster->rows.end) {
        const lanes whole = 1 + cluster_level * cluster_information;
        extend_product(&determinant, whole);
        left_over -= cluster_level / whole * cluster_sum * cluster_sum;
        cluster_sum = cluster_information = splat(0);
        cluster++;
      }
    }
  }
  *squares = left_over;
  return product_log(&determinant);
}

/* The residuals' squares and the log determinant of V, at each level for one wander. */
KERNEL void weigh_levels(covariance *v, const solution *s, double wander, lanes *squares,
                         lanes *log_determinants) {
  const design_tier *subjects = v->layout->tiers + SUBJECT;
  set_covariance(v, splat(0), splat(wander), SUBJECT);
  apply_precision(v, s->residuals, s->pulls);
  const lanes whole = lanes_dot(s->pulls, s->residuals, v->layout->n_rows);
  for (size_t i = 0; i < subjects->n_units; i++) {
    s->pulls[i] = sum_over(s->pulls, subjects->units[i].rows);
  }
  const lanes within = log_determinant(v);
  for (size_t k = 0; k < N_LEVELS; k++) {
    squares[k] = whole;
    log_determinants[k] = within + add_levels(v, bsync_ratios_at(k).level, s->pulls, squares + k);
  }
}

/* Writes the evidence of the `wanted` lanes, for a solution whose squares have these `df`. It
 * spoils the covariance and the solution's pulls. */
KERNEL void weigh_points(const regression_task *task, const members *m, equations *e,
                         const solution *s, lanes df, lanes wanted) {
  const size_t n_points = has_repeats(e->v.layout) ? N_RATIOS : 1;
  const lanes informs = (1 - is_below(e->df, splat(1))) * is_above(s->squares, 0);
  lanes noise[N_RATIOS];
  lanes deviance[N_RATIOS];
  lanes least = splat(INFINITY);
  for (size_t point = 0; point < n_points; point += N_LEVELS) {
    weigh_levels(&e->v, s, bsync_ratios_at(point).wander, noise + point, deviance + point);
  }
  for (size_t point = 0; point < n_points; point++) {
    noise[point] = where(informs, at_least(noise[point] / s->squares, splat(1e-9)), splat(1));
    deviance[point] += df * lanes_log(noise[point]) + e->share * task->penalties[point];
    deviance[point] = where(informs, deviance[point], splat(0));
    least = at_most(deviance[point], least);
  }
  for (size_t point = 0; point < n_points; point++) {
    const lanes excess = deviance[point] - least;
    deviance[point] = if_below(excess, splat(60), bounded_exp(-excess / 2), splat(0));
  }
  for (size_t lane = 0; lane < LANES; lane++) {
    ratio_evidence *own = task->evidence + m->in[lane];
    for (size_t point = 0; point < n_points && wanted[lane] > 0; point++) {
      own->likelihood[point] = (float)deviance[point][lane];
      own->noise[point] = (float)noise[point][lane];
    }
  }
}

#endif
