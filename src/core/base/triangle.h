/* Cholesky's factor U of a symmetric matrix, with U'U the matrix, and solves with it. Both are
 * n x n, and only their upper triangles are read. U holds the inverses of its diagonal. Solves
 * take four vectors at once, in place. */
#ifndef BSYNC_TRIANGLE_H
#define BSYNC_TRIANGLE_H

#include "base/quads.h"

/* False if the matrix is not positive definite. */
bool bsync_cholesky(double *matrix, size_t n);

double bsync_root_log_determinant(const double *root, size_t n);

/* x becomes U'^-1 x, then U^-1 x, and with both the matrix's inverse times x. */
void bsync_solve_forward(const double *root, size_t n, quad *x);
void bsync_solve_backward(const double *root, size_t n, quad *x);
void bsync_solve(const double *root, size_t n, quad *x);

/* y = A x, for a symmetric matrix that is stored whole. Its zeros cost little. */
void bsync_multiply(const double *matrix, size_t n, const quad *x, quad *y);

#endif
