#' Read a study's samples
#'
#' Turns a table of samples into the object that [bayesSYNC()] fits. Rows may
#' come in any order, cells may be missing, and two samples of one subject at one
#' time are kept as replicates. Printing the result shows what was understood.
#'
#' Visits with no subject, no time or no value are left out, with a message that
#' counts them. Text that looks like numbers (`"1,5"`, or `"<LOD"` among
#' numbers) and infinite values are errors. See [bayesSYNC-package] for the size
#' limits.
#'
#' @section Columns and text:
#' Columns with a class of their own are read through its methods, such as those
#' of bit64, haven, lubridate, data.table and S4Vectors, or the matrix that
#' [scale()] leaves. A haven column in which every value has a label holds groups,
#' and its user-defined missing values are missing. Periods and durations count
#' in seconds. `integer64` ids become text.
#'
#' Blank text is missing. Labels that differ only by spaces are one, with a
#' message; those that differ by case alone stay apart, with a warning. Text that
#' is not UTF-8 is read as Windows-1252. Times written as ISO dates
#' (`2021-01-25`, with or without a clock) are dates. Times and labels that are numbers but for a
#' cell such as `n/a` are read as numbers, with that cell missing.
#'
#' @section Tables that may not mean what they seem:
#' These are read as they are, with a warning that names the remedy. A clean table
#' gets none, and [bayesSYNC-conditions] tells how to silence one kind.
#'
#' * Modelled columns that never change within a subject, or that look like ids,
#'   plates or scale factors. Giving `variables` turns this check off.
#' * A variable that is repeated where others are not, or visits whose rows a
#'   column such as the tissue tells apart.
#' * A lone time far from all others, dates before 1900, dates as eight digits, or
#'   a subject named like a total.
#' * Subjects who each cover a small part of the times, as with calendar dates.
#' * Ten or more subjects who are nearly all seen once, as with sample ids.
#' * Values that are changes from a baseline visit.
#' * Variables that are totals of others, as in a table with a row for every taxonomic rank.
#'
#' @section Genes in rows, with a sample sheet:
#' With `samples`, `x` has a column per sample. The sheet's ids are the column, or the
#' row names, that matches those columns' names. Nothing is paired by position, and
#' samples on one side only are left out and named. The variables' names are the row
#' names of `x`, or else its first column of text; `variable` chooses another column. With
#' `variable` and `value`, `x` is a long table that has a column of the samples' ids.
#'
#' Names still match where `read.csv()` has turned dashes into dots, or where they differ
#' by leading zeros, letter case, an Ensembl version or a `.bam` ending, provided that
#' only one name fits. If no name matches, a column may also hold its sample's name within a path,
#' a prefix or an ending, as `LFQ intensity S1` does. A message says so.
#'
#' @section Counts:
#' A count is Poisson, with a mean of its sample's depth times a rate whose log
#' follows the model. Give raw counts, not normalised ones. Estimated counts, as from salmon,
#' are rounded. A counter's summary lines, such as `__no_feature`, are left out, and a
#' library with next to no reads is set aside. Each of these gets a message or a warning.
#'
#' When a few genes rise, a sample's total rises too, and all other genes seem to fall. So
#' the default depth is the one at which most features are nearest their usual level: steady
#' features weigh more, and unusually high counts are capped. It suits tables that are mostly
#' zeros too, and is on the scale of the library sizes. It assumes that most features do not
#' move one way together; if they do, give a `depth` of your own. Every feature in `x` counts
#' towards it, whichever `variables` you choose. Printing the data says which depth was used.
#'
#' A depth may also differ by gene, as when a gene's length differs between samples. Such offsets
#' are read from tximport's list, a `DESeqDataSet` or a `DGEList`, or from a matrix given as
#' `depth`. The fit and the tests use them.
#'
#' @section Proportions:
#' `family = "proportions"` takes shares or per cents, with their zeros. They are scaled so that
#' the least share of a typical sample is one read, which is how `values` holds them, and are then
#' fitted as counts. Results are natural logs. As for counts, a change is measured against the
#' features that stay put; with `depth = "total"` it is a change in the share itself.
#'
#' A table with no zeros, such as one of cell types, keeps its precision.
#' There is no need to filter rare features: [bayesSYNC()] sets aside those found in fewer than
#' three samples.
#'
#' @section Detection limits:
#' Values at or beyond a limit are censored: the fit knows
#' only that they lie beyond it, and `values` holds the limit in their place.
#' So is `-Inf` from `log(0)`, and
#' text such as `"<LOD"`, `"ND"` or `">ULOQ"`. Limits are on the scale of the values,
#' so take their logs too.
#'
#' Gaussian data that look like raw counts, proportions or raw intensities, or that have many values
#' tied at a minimum, get a message.
#'
#' @section Clusters and periods:
#' Mice in a cage, or people in a family, are not independent. Name that unit as `cluster`. Every
#' test then takes its errors from how clusters differ, and halves, subsamples and folds keep a
#' cluster together.
#'
#' In a cross-over each person gives several series of samples. Name what tells them apart as
#' `period`, such as the diet or the test day. Time may start again in each, and does with
#' `time_zero = "first_visit"`. Changes are then measured within a period, and periods are compared
#' within a person.
#'
#' The fit gives every cluster and every subject's period a level of its own in each variable, so
#' that these make no factor. It has room for about 120 in all, beyond
#' which a message says so, and where most clusters are pairs, those need none.
#' [variance_explained()] counts these levels with `adjust`. Both labels stay annotations, for use
#' in formulas.
#'
#' @section Several assays:
#' A named list of tables or containers, or a `MultiAssayExperiment`, gives
#' [views][sync_views]. An argument then applies to all of them, unless it is
#' named by view, as in `family = c(taxa = "counts")`, or is a list or a `family` with an
#' entry per view. The samples of a `MultiAssayExperiment` have its `colData`, their
#' experiment's, and the column `primary`. Where the two differ, `colData` wins, but for
#' the subject and the time.
#'
#' @param x A visits x variables matrix, dense or sparse; a wide table (a column per
#'   variable) or a long one (a row per value); a `SummarizedExperiment`, `DGEList`,
#'   `EList`, `ExpressionSet` or `phyloseq` object; tximport's list; or several assays.
#'   A `DGEList`, a
#'   `DESeqDataSet` and a `phyloseq` object of whole numbers hold counts. Their stored size
#'   factors, normalisation factors or offsets set the depth.
#' @param subject,time For a matrix, vectors with an entry per row; otherwise the
#'   names of columns of `x` or of its sample data. Times are numbers, `Date`,
#'   `POSIXct` or `difftime`, and results are in the same units. Named vectors
#'   are matched to a matrix's row names.
#' @param variable,value For a long data frame, the names of the columns that
#'   hold the variable's name and its value. With `samples`, `variable` may stand alone.
#' @param time_range The time domain, outside which nothing is predicted. By
#'   default it is the range of the times.
#' @param ... Must be empty.
#' @param variables The variables to model, by name or position. In a wide data
#'   frame the default is every numeric column that is not the subject, the time
#'   or an annotation.
#' @param annotations Facts about subjects, such as severity, to carry through to
#'   scores and plots. Either names of columns of `x`, or a data frame with a row
#'   per subject or per visit, as in [add_annotations()]. Other columns of `x`
#'   that are not modelled also become annotations, with a message.
#' @param assay For a `SummarizedExperiment`, the assay's name or position. If
#'   there are several and none is chosen, a message says which was taken.
#' @param time_zero `"first_visit"` counts time from each subject's first visit,
#'   in days if the times are dates. `time_range` is then on that scale.
#' @param family `"gaussian"`, `"counts"` or `"proportions"`.
#' @param depth For counts, a column's name, a value per sample, or a matrix laid out as `x` is;
#'   `"total"` for each sample's plain total;
#'   or `"robust"`, the default where `x` stores no factors of its own.
#' @param lower_limit,upper_limit Detection limits: one number, a vector named by
#'   variable, a matrix like the values, or the name of a long table's column. `NA`
#'   is no limit.
#' @param samples A sample sheet: a data frame with a row per column of `x`, whose columns
#'   `subject` and `time` name. Its other columns become annotations.
#' @param missing_below_limit Does a missing cell stand for a value under its `lower_limit`?
#'   A sample with no value at all stays missing.
#' @param cluster The independent unit, if that is not the subject, such as a cage: the name of a
#'   column or annotation, or a value per row.
#' @param period What tells a subject's separate series apart, given in the same way.
#'
#' @return A list of class `sync_data`. `values` has every row given; `subject`
#'   (a position in `subjects`), `time` (a number) and `used` have an entry per
#'   row. `subjects` holds the ids, sorted, and `annotations` a row for each.
#'   Annotations that change within a subject are in `visit_annotations`, and
#'   `time_origin` has each subject's first visit if time counts from it. Counts have a
#'   `depth` and a `library_size` per row and view.
#'   `data[visits, variables]` [takes a part][dim.sync_data].
#' @examples
#' labs <- c("bili", "chol", "albumin", "alk.phos", "ast", "platelet", "protime")
#' pbc <- survival::pbcseq
#' pbc[labs] <- log(pbc[labs])
#' sync_data(pbc, "id", "day", variables = labs)
#'
#' long <- data.frame(id = "a", day = c(0, 0, 7), gene = c("IL6", "CRP", "IL6"), y = 1:3)
#' sync_data(long, "id", "day", variable = "gene", value = "y")
#'
#' sheet <- data.frame(sample = paste0("S", 1:4), id = c("a", "a", "b", "b"), day = c(0, 7))
#' counts <- matrix(rpois(40, 50), 10, dimnames = list(paste0("gene", 1:10), rev(sheet$sample)))
#' sync_data(counts, "id", "day", samples = sheet, family = "counts")
#' @export
sync_data <- function(x, subject, time, variable = NULL, value = NULL, time_range = NULL, ...,
                      variables = NULL, annotations = NULL, assay = 1,
                      time_zero = c("given", "first_visit"),
                      family = c("gaussian", "counts", "proportions"),
                      depth = NULL, lower_limit = NULL, upper_limit = NULL, samples = NULL,
                      missing_below_limit = FALSE, cluster = NULL, period = NULL) {
  check_no_dots(...)
  if (any(missing(subject), missing(time))) {
    fail("argument", "Both `subject` and `time` are needed.")
  }
  given <- mget(setdiff(names(match.call())[-1], "x"))
  if (is_assay_list(x)) {
    return(read_assay_list(x, given))
  }
  from_first_visit <- one_of(time_zero, c("given", "first_visit"), "time_zero") == "first_visit"
  limits <- Filter(Negate(is.null), list(lower = lower_limit, upper = upper_limit))
  nesting <- Filter(Negate(is.null), list(cluster = cluster, period = period))
  columns <- names(samples %||% if (is_table(x)) x)
  if (!is.null(samples) || is_container(x)) depth <- turned(depth, NCOL(depth) > 1)
  if (!is.null(samples)) {
    check_sheet_arguments(samples, subject, time, c(list(depth = depth), nesting))
    x <- joined_to_sheet(x, samples, given, names(limits))
    limits <- lapply(limits, turned)
    variable <- value <- NULL
  }
  read <- read_samples(x, subject, time, variable, value, given$assay, list(
    variables = variables, limits = limits, sides = names(limits), period = period,
    declared = c(
      declared_columns(annotations), depth_column(depth, x),
      unlist(Filter(function(x) rlang::is_string(x, c(columns, "")), unname(nesting)))
    )
  ))
  limits <- replace(limits, names(read$limits), read$limits)
  family <- chosen_family(given$family, read[["family"]])
  read <- with_other_features(read, family)
  data <- measured_data(read, family, depth, limits, missing_below_limit)
  if (from_first_visit) data <- count_from_first_visit(data)
  data <- with_nesting(annotate(data, read, annotations), nesting, read)
  if (from_first_visit) data <- count_from_each_period(data)
  if (!is.null(time_range)) data$time_range <- given_domain(time_range, data)
  warn_on_design(data, staggered_is_meant = !missing(time_zero))
  warn_on_totals(data)
  if (is.null(variables)) warn_on_metadata(data, from_columns = is_table(x) && is.null(variable))
  data
}

# With samples in rows. A `depth` of one column is a value per sample, and no matrix of cells.
turned <- function(cells, is_matrix = length(dim(cells)) == 2) if (is_matrix) t(cells) else cells

# The column that `depth` names, unless it names a method.
depth_column <- function(depth, x) {
  methods <- setdiff(depth_estimators, if (is_table(x)) names(x))
  if (is.character(depth) && !all(depth %in% methods)) depth
}

# `reading` holds the `variables` chosen, the columns `declared` not to be variables,
# the `limits` with their `sides`, and any `period`.
read_samples <- function(x, subject, time, variable, value, assay, reading) {
  long <- !is.null(variable) || !is.null(value)
  if (long && !is_table(x)) fail("argument", "`variable` and `value` are for a long data frame.")
  samples <- if (long) {
    read_long(x, subject, time, variable, value, reading)
  } else if (is_table(x)) {
    read_wide(x, subject, time, reading)
  } else if (inherits(x, "opened_container")) {
    read_container(unclass(x), subject, time, reading)
  } else if (is_container(x)) {
    read_container(open_container(x, assay), subject, time, reading)
  } else {
    read_matrix(x, subject, time, reading)
  }
  c(samples, list(declared = reading$declared))
}

# From the one that was `given`, and the one that a container `holds`. Either may be NULL.
chosen_family <- function(given, holds) {
  if (is.null(given) && !is.null(holds)) {
    inform("measurement", "Read as counts. Set family = \"gaussian\" if they are not.")
  }
  one_of(given %||% holds %||% "gaussian", family_names, "family")
}

measured_data <- function(samples, family, depth, limits, missing_below_limit) {
  check_measurement(family, depth, limits, missing_below_limit)
  samples$values <- name_variables(
    samples$values,
    samples$clean_names %||% clean_labels(colnames(samples$values), "the variables' names")
  )
  if (family != "gaussian") {
    samples <- without_summaries(with_given_depth(samples, depth))
    as_family <- if (family == "counts") as_counts else as_proportions
    return(as_family(new_sync_data(samples), samples))
  }
  if (length(limits) > 0) {
    return(new_sync_data(censor(samples, limits, missing_below_limit)))
  }
  data <- new_sync_data(samples)
  suggest_measurement(data, isTRUE(samples$named_counts))
  data
}

check_measurement <- function(family, depth, limits, missing_below_limit) {
  check_flag(missing_below_limit, "missing_below_limit")
  if (family != "gaussian" && length(limits) > 0) {
    fail("argument", "Counts and proportions take no detection limits.")
  }
  by_method <- family == "proportions" && rlang::is_string(depth, depth_estimators)
  if (family != "counts" && !is.null(depth) && !by_method) {
    fail(
      "argument",
      "`depth` is for family = \"counts\". Proportions take only \"robust\" or \"total\"."
    )
  }
  if (missing_below_limit && is.null(limits$lower)) {
    fail("argument", "`missing_below_limit` needs a `lower_limit`.")
  }
}

# `samples` holds a numeric matrix of `values`, the `subject` and `time` of each
# row, and `labels`: what the user calls those two.
new_sync_data <- function(samples, subjects = NULL) {
  values <- name_variables(samples$values)
  check_table_size(nrow(values), ncol(values))
  check_finite(values, samples$subject)
  unit <- time_unit(samples$time)
  time <- time_as_number(samples$time, samples$labels[["time"]])
  label <- id_labels(samples$subject, samples$labels[["subject"]])
  used <- usable_rows(values, label, time)
  if (is.null(subjects)) subjects <- sort(unique(samples$subject[used]), method = "radix")
  subjects <- subjects[id_labels(subjects) %in% label[used]]
  if (is.factor(subjects)) subjects <- droplevels(subjects)
  data <- list(
    values = values, subject = match(label, id_labels(subjects)), time = time, used = used,
    subjects = subjects, time_range = range(time[used]), time_unit = unit,
    time_label = samples$labels[["time"]], subject_label = samples$labels[["subject"]],
    annotations = data.frame(row.names = seq_along(subjects)),
    visit_annotations = data.frame(row.names = seq_along(time)),
    own_rows = samples$own_rows, format_version = format_version
  )
  data$censoring <- samples[["censoring"]]
  structure(data, class = "sync_data")
}

check_table_size <- function(n_visits, n_variables) {
  limits <- describe_core()
  if (n_visits == 0 || n_variables == 0) fail("data", "The data have no visits or no variables.")
  check_count(n_visits, "number of visits", most = limits$max_visits)
  check_count(n_variables, "number of variables", most = limits$max_variables)
  check_memory(
    as.double(n_visits) * n_variables,
    paste("A table of", counted(n_visits, "visit"), "by", counted(n_variables, "variable"))
  )
}

name_variables <- function(values, names = colnames(values)) {
  names <- complete_names(names, ncol(values), "variable_")
  if (anyDuplicated(names)) {
    inform(
      "labels",
      "Duplicated variable names get a numbered suffix: ",
      listed(unique(names[duplicated(names)])), "."
    )
    names <- make.unique(names)
  }
  if (!identical(names, colnames(values))) colnames(values) <- names
  values
}

check_finite <- function(values, subject) {
  if (is.finite(sum(values, na.rm = TRUE))) {
    return()
  }
  cells <- which(is.infinite(values), arr.ind = TRUE)
  if (nrow(cells) > 0) {
    fail(
      "data",
      "Infinite values in variable ", listed(colnames(values)[unique(cells[, 2])]),
      ", first for subject ", listed(subject[cells[1, 1]]),
      ". After log(0), add an offset or set those cells to NA."
    )
  }
}

empty_rows <- function(values) {
  rows <- seq_len(nrow(values))
  for (j in seq_len(ncol(values))) {
    rows <- rows[is.na(values[rows, j])]
    if (length(rows) == 0) break
  }
  rows
}

usable_rows <- function(values, label, time) {
  reason <- rep(NA_character_, nrow(values))
  reason[empty_rows(values)] <- "no value"
  reason[is.na(time)] <- "no time"
  reason[is.na(label)] <- "no subject"
  used <- is.na(reason)
  counts <- table(reason)
  causes <- paste(counts, "with", names(counts), collapse = ", ")
  if (!any(used)) fail("data", "No visit has a subject, a time and a value: ", causes, ".")
  if (!all(used)) {
    inform(
      "left_out",
      "Left out ", counted(sum(!used), "visit"), ": ",
      causes, ".",
      lost_subjects(label[!is.na(label)], label[used])
    )
  }
  used
}

lost_subjects <- function(before, after) {
  lost <- setdiff(before, after)
  if (length(lost) > 0) paste0(" That leaves no visit of subject ", listed(lost), ".")
}

given_domain <- function(time_range, data) {
  domain <- time_as_number(time_range, "time_range", data$time_unit)
  if (length(domain) != 2 || anyNA(domain) || domain[1] >= domain[2]) {
    fail("time", "`time_range` must be two increasing times.")
  }
  if (domain[1] > data$time_range[1] || domain[2] < data$time_range[2]) {
    fail(
      "time",
      "`time_range` must cover the times, which run from ",
      format_domain(data$time_range, data$time_unit), "."
    )
  }
  domain
}
