/* Vectors and symmetric matrices with a variable in each lane. A matrix holds its lower triangle,
 * row after row. So does its Cholesky `root` L, but with the inverses of the diagonal. */
#ifndef BSYNC_INFER_KERNEL_ALGEBRA_H
#define BSYNC_INFER_KERNEL_ALGEBRA_H

#include "base/arena.h"
#include "base/dense.h"
#include "infer/kernel/flags.h"

KERNEL lanes *take_lanes(arena *memory, size_t rows, size_t columns) {
  return bsync_take(memory, rows, columns * sizeof(lanes));
}

KERNEL size_t triangle_size(size_t n) { return triangle_index(n, 0); }

KERNEL void fill(lanes *x, size_t n, lanes value) {
  for (size_t i = 0; i < n; i++) {
    x[i] = value;
  }
}

KERNEL void copy_lanes(lanes *to, const lanes *from, size_t n) {
  for (size_t i = 0; i < n; i++) {
    to[i] = from[i];
  }
}

KERNEL void add_lanes(lanes *to, lanes weight, const lanes *x, size_t n) {
  for (size_t i = 0; i < n; i++) {
    to[i] = multiply_add(weight, x[i], to[i]);
  }
}

KERNEL lanes lanes_sum(const lanes *x, size_t n) {
  lanes sum = splat(0);
  for (size_t i = 0; i < n; i++) {
    sum += x[i];
  }
  return sum;
}

/* In four sums, so that none waits for another. */
KERNEL_TEMPLATE lanes lanes_dot(const lanes *x, const lanes *y, size_t n) {
  lanes first = splat(0);
  lanes second = first;
  lanes third = first;
  lanes fourth = first;
  size_t i = 0;
  for (; i + 4 <= n; i += 4) {
    first = multiply_add(x[i], y[i], first);
    second = multiply_add(x[i + 1], y[i + 1], second);
    third = multiply_add(x[i + 2], y[i + 2], third);
    fourth = multiply_add(x[i + 3], y[i + 3], fourth);
  }
  first = (first + second) + (third + fourth);
  for (; i < n; i++) {
    first = multiply_add(x[i], y[i], first);
  }
  return first;
}

/* Four vectors, which may repeat, share each load of a matrix. */
enum { FOUR = 4 };

/* The products of x with each y, over the entries from `first` to `end`. */
KERNEL_TEMPLATE void four_dots(const lanes *x, lanes *const y[FOUR], size_t first, size_t end,
                               lanes sums[FOUR]) {
  UNROLLED for (size_t b = 0; b < FOUR; b++) { sums[b] = splat(0); }
  for (size_t i = first; i < end; i++) {
    UNROLLED for (size_t b = 0; b < FOUR; b++) { sums[b] = multiply_add(x[i], y[b][i], sums[b]); }
  }
}

/* Those of an n x n matrix, from `first` on. */
KERNEL_TEMPLATE void four_columns(lanes *matrix, size_t n, size_t first, lanes *columns[FOUR]) {
  UNROLLED for (size_t b = 0; b < FOUR; b++) {
    columns[b] = matrix + smaller(first + b, n - 1) * n;
  }
}

/* Each x becomes L^-1 x. Their entries before `first` are zero. */
KERNEL void solve_four(const lanes *root, size_t first, size_t n, lanes *const x[FOUR]) {
  for (size_t j = first; j < n; j++) {
    const lanes *row = root + triangle_size(j);
    lanes sums[FOUR];
    four_dots(row, x, first, j, sums);
    UNROLLED for (size_t b = 0; b < FOUR; b++) { sums[b] = (x[b][j] - sums[b]) * row[j]; }
    UNROLLED for (size_t b = 0; b < FOUR; b++) { x[b][j] = sums[b]; }
  }
}

/* x becomes L^-1 x, given that its entries before `first` have. */
KERNEL void solve_forward(const lanes *root, size_t first, size_t n, lanes *x) {
  for (size_t j = first; j < n; j++) {
    const lanes *row = root + triangle_size(j);
    x[j] = (x[j] - lanes_dot(row, x, j)) * row[j];
  }
}

/* x becomes (L L')^-1 x. */
KERNEL void solve(const lanes *root, size_t n, lanes *x) {
  solve_forward(root, 0, n, x);
  for (size_t j = n; j-- > 0;) {
    const lanes *row = root + triangle_size(j);
    x[j] *= row[j];
    add_lanes(x, -x[j], row, j);
  }
}

/* A matrix becomes its root. Flags the lanes in which it is positive definite. */
KERNEL lanes factorise(lanes *matrix, size_t n) {
  lanes sum = splat(0);
  for (size_t first = 0; first < n; first += FOUR) {
    lanes *rows[FOUR];
    for (size_t b = 0; b < FOUR; b++) {
      rows[b] = matrix + triangle_size(smaller(first + b, n - 1));
    }
    solve_four(matrix, 0, first, rows);
    for (size_t j = first; j < smaller(first + FOUR, n); j++) {
      lanes *row = rows[j - first];
      solve_forward(matrix, first, j, row);
      const lanes pivot = row[j] - lanes_dot(row, row, j);
      row[j] = 1 / lanes_sqrt(if_below(splat(0), pivot, pivot, splat(NAN)));
      sum += row[j] * pivot;
    }
  }
  return is_finite(sum);
}

/* product = X'Y, for whole n x n matrices whose product is symmetric. X may be `lower` triangular.
 */
KERNEL void cross_product(const lanes *x, lanes *y, size_t n, bool lower, lanes *product) {
  for (size_t first = 0; first < n; first += FOUR) {
    lanes *columns[FOUR];
    four_columns(y, n, first, columns);
    for (size_t c = first; c < n; c++) {
      lanes sums[FOUR];
      four_dots(x + c * n, columns, lower ? c : 0, n, sums);
      for (size_t b = 0; b < FOUR && first + b <= c; b++) {
        product[triangle_size(c) + first + b] = sums[b];
      }
    }
  }
}

/* product = R'(L L')^-1 R. It spoils R, which is lower triangular and stored whole. */
KERNEL void between_inverse(const lanes *root, size_t n, lanes *lower, lanes *product) {
  for (size_t first = 0; first < n; first += FOUR) {
    lanes *columns[FOUR];
    four_columns(lower, n, first, columns);
    solve_four(root, first, n, columns);
  }
  cross_product(lower, lower, n, true, product);
}

KERNEL lanes root_entry(const lanes *root, size_t row, size_t column) {
  const lanes entry = root[triangle_size(row) + column];
  return row == column ? 1 / entry : entry;
}

KERNEL lanes root_log_determinant(const lanes *root, size_t n) {
  lanes_product product = empty_product();
  for (size_t j = 0; j < n; j++) {
    extend_product(&product, root[triangle_size(j) + j]);
  }
  return -2 * product_log(&product);
}

KERNEL void multiply(const lanes *matrix, size_t n, const lanes *x, lanes *product) {
  for (size_t j = 0; j < n; j++) {
    const lanes *row = matrix + triangle_size(j);
    product[j] = lanes_dot(row, x, j + 1);
    add_lanes(product, x[j], row, j);
  }
}

KERNEL lanes trace_of(const lanes *matrix, size_t n) {
  lanes sum = splat(0);
  for (size_t j = 0; j < n; j++) {
    sum += matrix[triangle_size(j) + j];
  }
  return sum;
}

KERNEL lanes trace_of_square(const lanes *matrix, size_t n) {
  lanes sum = splat(0);
  for (size_t j = 0; j < n; j++) {
    const lanes *row = matrix + triangle_size(j);
    sum += 2 * lanes_dot(row, row, j) + row[j] * row[j];
  }
  return sum;
}

#endif
