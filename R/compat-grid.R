#' Spline designs for visits and for a grid
#'
#' The O'Sullivan design `[1, t, Z]` that the model uses, on time rescaled to
#' \[0, 1\]. Times that all lie in \[0, 1\] are taken as they are.
#'
#' @param time_obs A list with each subject's times. Unless `format_univ`, each
#'   element is a list with each variable's times.
#' @param K The number of penalised functions; unless `format_univ`, one per
#'   variable or one for all. `NULL` gives the default of [bayesSYNC()].
#' @param n_g,time_g The grid: `time_g` if given, else `n_g` even points.
#' @param int_knots Interior knots in the units of the times, by default `K - 2`
#'   quantiles of the distinct times. Unless `format_univ`, it may be a list with
#'   an element per variable.
#' @param format_univ Do all variables share their times?
#' @return A list of `C` (a design per subject), `n_g`, `time_g` and `C_g` (the
#'   grid's design). Unless `format_univ`, they are `C[[i]][[j]]` and `C_g[[j]]`.
#' @examples
#' grid <- get_grid_objects(list(c(0, 0.3, 0.9), c(0.1, 0.5, 1)), K = 4, format_univ = TRUE)
#' dim(grid$C_g)
#' @export
get_grid_objects <- function(time_obs, K, n_g = 1000, time_g = NULL, int_knots = NULL,
                             format_univ = FALSE) {
  check_flag(format_univ, "format_univ")
  if (missing(K)) K <- NULL
  if (!is.list(time_obs) || any(vapply(time_obs, is.list, NA) == format_univ)) {
    fail(
      "argument",
      "`time_obs` must hold a vector per subject with `format_univ`, and a list without."
    )
  }
  times <- time_as_number(unlist(time_obs, use.names = FALSE), "time_obs")
  if (anyNA(times)) fail("argument", "A time in `time_obs` is missing.")
  domain <- list_domain(times)
  grid <- time_grid(list(time_range = domain, time_unit = numeric()), n_g, time_g)
  n_designs <- if (format_univ) 1 else length(time_obs[[1]])
  for (size in K) check_count(size, "K", least = 2, most = describe_core()$max_penalised)
  check_memory(
    (length(times) + length(grid) * as.double(n_designs)) * (max(K, length(int_knots), 10) + 4),
    "The designs"
  )
  if (format_univ) {
    designs <- osullivan_designs(time_obs, grid, domain, K, int_knots)
    return(list(C = designs$visits, n_g = length(grid), time_g = grid, C_g = designs$grid))
  }
  p <- length(time_obs[[1]])
  if (any(lengths(time_obs) != p) || !length(K) %in% c(0, 1, p)) {
    fail(
      "argument",
      "Every subject in `time_obs` needs times for ", p, " variables, and `K` 1 or ", p, " values."
    )
  }
  designs <- lapply(seq_len(p), function(j) {
    knots <- if (is.list(int_knots)) int_knots[[j]] else int_knots
    osullivan_designs(lapply(time_obs, `[[`, j), grid, domain, K[min(j, length(K))], knots)
  })
  names(designs) <- names(time_obs[[1]])
  subjects <- stats::setNames(seq_along(time_obs), names(time_obs))
  list(
    C = lapply(subjects, function(i) lapply(designs, function(design) design$visits[[i]])),
    n_g = length(grid), time_g = grid, C_g = lapply(designs, `[[`, "grid")
  )
}

osullivan_designs <- function(time_obs, grid, domain, K, int_knots) {
  time_obs <- lapply(time_obs, unit_time, domain)
  times <- unlist(time_obs, use.names = FALSE)
  if (!is.null(int_knots)) {
    if (!is.null(K) && !isTRUE(K == length(int_knots) + 2)) {
      fail("argument", "`K` must be the number of `int_knots` plus 2.")
    }
    knots <- c(rep(0, 4), unit_time(int_knots, domain), rep(1, 4))
  } else {
    if (is.null(K)) K <- basis_size(lengths(time_obs))
    knots <- .Call(C_knots, times, K)
  }
  transform <- .Call(C_osullivan, knots)
  design <- function(time) splines_at(knots, time) %*% transform
  list(visits = lapply(time_obs, design), grid = design(unit_time(grid, domain)))
}

#' The trapezoid rule
#'
#' @param xgrid Points, in order.
#' @param fgrid A function's values at them.
#' @return The integral from the first point to the last.
#' @examples
#' x <- seq(0, 1, by = 0.01)
#' trapint(x, x^2)
#' @export
trapint <- function(xgrid, fgrid) {
  if (!is.numeric(xgrid) || !is.numeric(fgrid) || length(xgrid) != length(fgrid)) {
    fail("argument", "`xgrid` and `fgrid` must be numeric and of one length.")
  }
  sum(diff(as.vector(xgrid)) * (fgrid[-1] + fgrid[-length(fgrid)])) / 2
}
