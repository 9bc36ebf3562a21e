#' Find the factors of a study
#'
#' Read your samples with [sync_data()], and then call `bayesSYNC(study)`. That finds the sets of
#' variables that move together, and how many there are. Add `adjust = ~ plate` for a
#' known batch. The other arguments rarely need changing.
#'
#' Then use [summary()][summary.bayesSYNC] to see the factors, [test_variables()] and
#' [factor_effects()] to ask what changes, and [sync_report()] for a page with all of it.
#' `vignette("designs")` has the lines for each kind of study, and [bayesSYNC-glossary] the terms.
#'
#' Each variable is a mean curve over time, plus its loadings on a few factors, plus noise. Each
#' factor is a curve per subject. The mean curves keep the response that all subjects share, however
#' sharp, and the factors describe how subjects differ from that. Visits on an uneven schedule, such
#' as days 0, 1, 3, 7, 28 and 180, need no change of scale. `vignette("model")` gives the equations.
#'
#' Missing cells can stay. A variable that is constant, all missing or seen once is set aside with a
#' warning, and a count or proportion that is found in fewer than three samples with a message. It
#' keeps its place in every output, with no loading, and is predicted as its constant or as `NA`.
#'
#' @section The robust model:
#' For a [sync_data()], the defaults are the robust model and `Q = "auto"`. `model = "paper"` gives
#' the paper's method, with `Q = 5`. So do data as lists, which keep the defaults of
#' [the authors' package][bayesSYNC-compatibility].
#'
#' The robust model lets each variable drift on its own within a subject, sets aside [outliers()]
#' and failed samples, and keeps no factor of fewer than three variables. With `Q = "auto"` it adds
#' factors until the data support no more or more would be too small to read, and says which it was.
#' Beyond the 30 largest, it keeps only factors that are sizeable or have clear members.
#'
#' It has its own defaults: no annealing, `tol_abs = 0.02`, `tol_rel = 1e-6` and `maxit = 5000`.
#' It stops once the loadings and the number of variables selected are steady, which is long
#' before the ELBO is, and the printout says so. Lowering either tolerance makes that rule
#' stricter in proportion.
#'
#' @section What a saved fit contains:
#' A fit holds the whole study: every value, the subjects' ids, the samples' names, times and dates,
#' and all annotations, used or not. Share it as you would the data. It holds nothing else of your
#' session but the functions that `adjust` calls, and the objects that those functions name.
#'
#' The results of [test_variables()] and [factor_effects()] hold each sample's values, its time on
#' the study's scale, and the labels in their formula. They have no id, no other annotation, and no
#' date unless the study's time is one; `time_zero = "first_visit"` avoids that. Other results hold
#' what they show. A plot is an R object that holds what it was drawn from, so send its picture.
#'
#' @section Order, signs and scale:
#' Factors are ordered by their share in [variance_explained()], and components by their
#' variance. Each factor's largest loading is positive, and so is each
#' eigenfunction's integral; [flip_factor()] reverses them. Eigenfunctions are
#' orthonormal over time rescaled to \[0, 1\], and a factor's scores are
#' uncorrelated across components.
#'
#' The data fix only the product of a factor's loadings and its scores. If the
#' largest loading of a supported factor comes out below 1, the two are rescaled
#' to make it 1.
#'
#' @param time_obs The study, from [sync_data()] or [sync_views()].
#' @param Y Only for [data as lists][bayesSYNC-compatibility].
#' @param L The most components per factor.
#' @param Q The most factors, or `"auto"` to find their number. The default is `"auto"` for a
#'   [sync_data()], and 5 with lists, the paper's model or a random start.
#' @param K The number of penalised spline functions. The default is a quarter of
#'   the median number of visits, kept within 10 to 40. With `D` distinct times,
#'   at most `D - 2` combinations of them are used. The robust model takes at least `D`, if that
#'   is 24 or less, and else at least the median number of visits, up to 64.
#' @param anneal `c(spacing, first temperature, steps)`, or `NULL` for none.
#'   Spacing is 1 (geometric), 2 (harmonic) or 3 (linear), and the temperature
#'   lies in \[1, 2).
#' @param list_hyper Priors from [set_hyper()]. The default is `set_hyper(d_0 = p)`,
#'   with `p` the number of variables fitted, which favours sparse factors. A bare
#'   `set_hyper()` has `d_0 = 1`, and selects more variables. Printing a fit shows
#'   the prior in force.
#' @param n_g,time_g The output grid: `time_g` if given, else `n_g` even points.
#' @param tol_abs,tol_rel The fit stops when the absolute or the relative change
#'   of the ELBO is under its tolerance.
#' @param maxit The most sweeps, with those of annealing and of trials, but not the few that
#'   start and finish a fit. Reaching it is a warning.
#' @param n_cpus The most threads to use. Results do not depend on it. The default is as many as
#'   [parallelly::availableCores()] and `OMP_NUM_THREADS` allow, up to 16 and to one per 128
#'   variables. So `options(mc.cores = 1)` keeps the whole package to one. While another program
#'   holds a core, the fit goes on with one thread, which is then faster.
#' @param verbose Show a progress bar for slow fits, and end with a message that
#'   gives the sweeps and the ELBO? Knitted documents get neither.
#' @param seed A seed for the random start; the caller's random stream is left as
#'   it was. The spectral start draws nothing.
#' @param bool_scale Centre and scale each variable by the mean and standard
#'   deviation of its subject means? If those are all equal, the standard
#'   deviation of its values is used. The robust model takes the median, and the standard
#'   deviation of the values clipped at four robust ones, allowing for those beyond a limit;
#'   it never scales counts. The fields below are on that scale.
#' @param bool_var_spec_prob Give each loading an inclusion rate of its own?
#'   The default is `FALSE` in [bayesSYNC()] and `TRUE` in
#'   [bayesSYNC_model_choice()], so by default the two select different variables.
#' @param show_factor_ppi_progress Plot the factors' inclusion probabilities
#'   against the sweep when the fit ends?
#' @param model `"robust"` or `"paper"`. The default is the first, but for data as lists.
#' @param init `"spectral"` starts from the data's leading singular vectors, and
#'   later tries dropping and adding factors; `"random"` starts as the paper does, and
#'   loses more factors.
#' @param adjust A formula of annotations, of subjects or of visits, such as
#'   `~ plate + sex`. Each variable gets its own shrunken effects of these, fitted with
#'   the rest, so they do not come out as factors. A missing label is a level of its own
#'   and a missing number is the mean, with a warning. Whatever cannot be told from
#'   time is left to the mean curves, with a warning. In new data, an unseen level gets
#'   the average effect. Functions are found as in [lm()], and lme4's `(1 | plate)` is
#'   `factor(plate)`. Do not adjust for what you want to study: use
#'   [factor_effects()] for that.
#'
#' @return A list of class `bayesSYNC` that [saveRDS()] stores whole. All `Q`
#'   factors are in it, supported or not. Read it with [factor_loadings()], [factor_scores()] and
#'   [factor_values()], or by these fields; [bayesSYNC-compatibility] lists the rest.
#'
#' | Field | Content |
#' |---|---|
#' | `B_hat`, `ppi` | Loadings and their posterior inclusion probabilities, p x Q |
#' | `factor_ppi` | The probability that a factor has any variable |
#' | `elbo`, `ELBO_iter` | The ELBO per sweep since the factors last changed, and its last value |
#' | `i_iter`, `converged` | The number of sweeps, and whether they met a rule for stopping |
#' | `stopped_by` | That rule: the `"ELBO"` was still, or the `"loadings"` steady; else `"maxit"` |
#' | `n_moving` | In the robust model, the number of weak factors whose loadings still moved |
#' | `n_passes` | Passes over the data, those of the start and finish included |
#' | `growth` | With `Q = "auto"`, why no more factors were added |
#' | `K`, `Q`, `L`, `n_g`, `time_g`, `anneal`, `model` | As used |
#' | `data`, `set_aside` | The [sync_data()], and why variables were set aside |
#' | `package_version` | The release that made the fit |
#'
#'   Any other field is for the package's own use.
#' @seealso [summary.bayesSYNC()], [plot.bayesSYNC()], [predict.bayesSYNC()],
#'   [factor_scores()], [cross_validate()]
#' @examples
#' cohort <- simulate_cohort(seed = 1)
#' fit <- bayesSYNC(cohort$data)
#' summary(fit)
#' head(factor_loadings(fit))
#' @export
bayesSYNC <- function(time_obs, Y = NULL, L = 5, Q = 5, K = NULL, anneal = c(1, 1.9, 100),
                      list_hyper = NULL, n_g = 1000, time_g = NULL, tol_abs = 1e-3, tol_rel = 1e-5,
                      maxit = 1000, n_cpus = NULL, verbose = TRUE, seed = NULL, bool_scale = TRUE,
                      bool_var_spec_prob = FALSE, show_factor_ppi_progress = FALSE,
                      model = NULL, init = c("spectral", "random"), adjust = NULL) {
  data <- as_sync_data(time_obs, Y)
  lists <- !inherits(time_obs, "sync_data")
  model <- choose_model(model, data, adjust, Q, lists)
  if (model != "robust") data <- without_soft_cells(data)
  init <- one_of(init, start_names, "init")
  if (missing(Q) && !lists) Q <- default_factor_count(model, init)
  arguments <- with_model_defaults(given = names(match.call()), list(
    L = L, Q = Q, K = K, anneal = anneal, list_hyper = list_hyper, tol_abs = tol_abs,
    tol_rel = tol_rel, maxit = maxit, n_cpus = n_cpus, seed = seed, bool_scale = bool_scale,
    bool_var_spec_prob = bool_var_spec_prob, model = model, init = init
  ))
  settings <- core_settings(arguments, ncol(data))
  check_flag(verbose, "verbose")
  check_flag(show_factor_ppi_progress, "show_factor_ppi_progress")
  report_single_thread(n_cpus)
  check_design(data)
  grid <- time_grid(data, n_g, time_g)
  plan <- plan_fit(data, arguments, settings, adjust, length(grid))
  arguments$adjust <- if (!is.null(plan$adjustment[["terms"]])) {
    stats::formula(plan$adjustment$terms)
  }
  screen <- plan$screen

  monitor <- new_monitor(verbose, show_factor_ppi_progress)
  result <- post_process(run_core(plan$core, plan$settings, monitor$report), plan$core, plan$pace)
  result$growth <- stopping_reason(result$growth, plan$room)
  result$stopped_by <- c("ELBO", "loadings", "maxit")[result$ending]
  monitor$finish(result)
  if (!result$converged) {
    warn(
      "convergence", "The fit did not converge in ", counted(arguments$maxit, "sweep"),
      ". Raise `maxit`."
    )
  }
  if (arguments$model == "robust") {
    screen <- with_core_scaling(screen, result$scaling, holds_counts(data))
    result$cells <- read_cells(result, plan$core, which(screen$fitted), screen$scaling)
  }
  arguments$n_cpus <- NULL
  fit <- new_fit(result, data, screen, grid, arguments, plan$adjustment)
  warn_on_rare_variables(fit, screen)
  responding <- if (verbose && !is_knitting()) response_holders(fit, kept_factors(fit))
  if (length(responding) > 0) inform("response", response_text(responding))
  fit
}
