# What the user sees while a fit runs. `report` is the core's callback, and the
# progress bar ends with the frame that asked for it.
new_monitor <- function(verbose, track_ppi, frame = parent.frame()) {
  verbose <- verbose && !is_knitting()
  bar <- if (verbose) {
    cli::cli_progress_bar(
      format = "{cli::pb_spin} {cli::pb_status}| sweep {cli::pb_current} | {cli::pb_elapsed}",
      status = "Starting", current = FALSE, .envir = frame
    )
  }
  history <- list()
  report <- function(handle, n_sweeps, temperature) {
    if (track_ppi) history[[n_sweeps]] <<- any_included(read_field(handle, "inclusion"))
    if (!is.null(bar)) {
      status <- if (temperature > 1) "Annealing" else "Converging"
      cli::cli_progress_update(id = bar, set = n_sweeps, status = status, .envir = frame)
    }
  }
  finish <- function(result) {
    if (!is.null(bar)) cli::cli_progress_done(id = bar, .envir = frame)
    if (track_ppi) {
      # With Q = "auto", the slots change from sweep to sweep.
      rows <- lapply(history[seq_len(result$n_sweeps)], function(ppi) ppi[result$order])
      print(plot_ppi_progress(zero_unknown(do.call(rbind, rows))))
    }
    if (verbose) {
      inform(
        "progress", ending_text(result, result$n_sweeps, utils::tail(result$elbo, 1)),
        if (!is.null(result[["growth"]])) paste0(". ", growth_text(result[["growth"]]))
      )
    }
  }
  list(report = if (track_ppi || !is.null(bar)) report, finish = finish)
}

# `x` has what a fit records of its end.
ending_text <- function(x, n_sweeps = x$i_iter, elbo = x$ELBO_iter) {
  paste0(ending_words(x), " in ", counted(n_sweeps, "sweep"), "; ELBO ", big_number(round(elbo)))
}

ending_words <- function(x) {
  n <- x$n_moving
  switch(x$stopped_by,
    ELBO = "Converged", maxit = "Did not converge",
    loadings = paste0(
      "The loadings", if (n > 0) paste(" of all but", counted(n, "factor")), " became steady"
    )
  )
}

is_knitting <- function() isTRUE(getOption("knitr.in.progress"))

growth_text <- function(reason) paste0("Q = \"auto\" stopped adding factors because ", reason, ".")
