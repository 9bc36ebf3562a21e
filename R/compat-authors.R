#' Scripts written for the authors' package
#'
#' This package has the name and the interface of the package of Jaoua, Temko and Ruffieux. Nothing
#' on this page is needed for a new analysis.
#'
#' @section Models:
#' With data as lists, [bayesSYNC()] fits the paper's model with five factors. That model turns
#' whatever it lacks into factors with an inclusion probability of 1. So a [sync_data()] gets the
#' robust model, unless you write `model = "paper"`.
#'
#' @section Data as lists:
#' `time_obs[[i]]` has the times of subject `i`, and `Y[[i]][[j]]` their values of variable `j`.
#' Where variables have their own times, `time_obs[[i]][[j]]` holds them. Names, if present, are
#' used to match subjects and variables. The time domain is \[0, 1\] if it holds all the times, else
#' their range.
#'
#' @section Fields of a fit:
#' Beside those in [bayesSYNC()], with `i` a subject, `j` a variable and `q` a factor:
#'
#' | Field | Content |
#' |---|---|
#' | `omega_hat` | Inclusion rates; views x Q with views, or p x Q with `bool_var_spec_prob` |
#' | `list_Zeta_hat[[q]]` | Scores, N x L |
#' | `list_Cov_zeta_hat[[q]][[i]]` | Their covariance |
#' | `list_list_zeta_ellipse[[q]][[i]]` | The 95% ellipse of the first two |
#' | `list_list_Phi_hat[[q]]` | Eigenfunctions on the grid |
#' | `list_cumulated_pve[[q]]` | Cumulative % of the curves' variance; all 100 if none |
#' | `list_mu_hat[[j]]` | Mean curve |
#' | `list_h_hat[[i]][[q]]`, `list_h_low`, `list_h_upp` | Factor trajectory and 95% band |
#' | `list_var_vec[[q]][[i]]` | The variance behind that band |
#' | `list_Y_hat[[i]][[j]]`, `list_Y_low`, `list_Y_upp` | Trajectory and 95% prediction band |
#' | `Y` | The data as fitted, nested |
#' | `mean_mean_across_subjects`, `sd_mean_across_subjects` | The centres and scales, or `NULL` |
#'
#' @section Functions:
#' [bayesSYNC_model_choice()], [construct_splines()], [flip_sign()], [generate_bayesSYNC_data()],
#' [get_grid_objects()], [match_factor_and_sign()], [set_hyper()] and [trapint()].
#'
#' @section Differences:
#' Scripts written for version 0.1.0 of the authors' package run as they are, but
#' for these points.
#'
#' * `Y`, `list_mu_hat`, `list_var_vec`, the ellipses and the `list_h_` and
#'   `list_Y_` fields are computed when read. [list2env()], [attach()] and
#'   [unclass()] pass by the fit's methods and find a placeholder, so give them
#'   `as.list(fit)`.
#' * Above 250,000 numbers, `Y` and the three `list_Y_` fields are list-like
#'   objects, and so is one subject's part of them if it also has over 500
#'   variables. They take `[[`, `$`, `[`, assignment, `length()`, `names()`,
#'   `lapply()`, `sapply()`, `Map()` and `unlist()`. `for`, `do.call()` and
#'   `rapply()` are errors on them, so use `as.list()` first. Every other field is a
#'   base list at any size.
#' * There is no log of each iteration: see `verbose` and the field `elbo`.
#' * The default start is spectral, on which `seed` has no effect.
#' * The first temperature cannot be below 1.
#' * Bands include the uncertainty of means, loadings and curves, so they are wider.
#' * [construct_splines()] gives functions of time, not Splinets objects.
#' * [generate_bayesSYNC_data()] has its own random draws, and one inclusion rate
#'   per factor.
#' * [match_factor_and_sign()] rescales `perm_list_var_vec` along with its factor.
#' * [get_grid_objects()] has the default `K` of `bayesSYNC()`, and places knots for
#'   each variable separately.
#'
#' @name bayesSYNC-compatibility
NULL
