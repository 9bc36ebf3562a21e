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
#' @section What the values are:
#' Without `family`, the first of these that fits is taken, and a message says which. Logs that are
#' normalised already, and a clinical panel in its own units, are `"gaussian"`: they are modelled as
#' they are. Values that could be either of two kinds, such as FPKM, are refused until you choose.
#'
#' | `family` | Recognised by | Modelled as |
#' |---|---|---|
#' | `"binary"` | Only 0 and 1 | The chance of a 1 |
#' | `"intensities"` | Positive values, typically over 300; if whole, over 20,000 | Their log2 |
#' | `"counts"` | Whole numbers in 20 features or more | Poisson, at the sample's depth |
#' | `"proportions"` | Rows that add up to 1, 100 or a million | Counts |
#' | `"fractions"` | 20 features or more between 0 and 1 | Their logits |
#' | `"log_intensities"` | 50 features or more, nearly all between 8 and 40 | As they are |
#'
#' A fraction is a share of a whole of its own, as methylation is. Per cents of a parent gate are
#' fractions too, if you say so. A value of none or all counts as lying beyond a detection limit.
#'
#' Among Gaussian values, a column of 0 and 1 is yes or no. So is one of `TRUE` and `FALSE`, or of
#' `"yes"` and `"no"`, if `variables` names it. Its predictions are chances, and its contrasts are
#' prevalences and their differences.
#'
#' @section Depth and loading:
#' When a few genes rise, a sample's total rises too, and all other genes seem to fall. So the
#' default depth is set by the features that stay put. They are told by agreeing with each other,
#' so they may be a minority. Every feature in `x` counts, but those that `variables` leaves out
#' count only if they are the majority. Control probes such as `POS_A` and `ERCC-00002` are left
#' out.
#'
#' Where most features of a sparse table move, as taxa do after antibiotics, none can be told to
#' stay put. Tests of variables then give changes in the share of the total, and say so.
#'
#' The loading of intensities is found in the same way, and taken off their logs, provided that it
#' moves all features alike. `reference` names features that you know to stay put, such as spike-ins
#' or housekeeping genes. They then set the depth, or the loading of any logs.
#'
#' A depth may also differ by gene, as when a gene's length differs between samples. Such offsets
#' are read from what tximport, tximeta, DESeq2 and edgeR store, or from a matrix given as `depth`.
#'
#' @section Values that were not detected:
#' In mass spectrometry, low values go missing. Where gaps are commoner in the lower variables, they
#' count as evidence of a low value, in logs too. The chance of detection is learnt from the data,
#' and may differ by sample. A protein that is switched off is then a discovery. Gaps stay missing
#' at random if they do not follow the level, or if they take a whole assay or plate.
#'
#' @section Names of variables:
#' `features` holds facts about the variables. A container's `rowData()`, `$genes` or taxonomy comes
#' along by itself, as do the columns of `x` that are no samples. A column of symbols, or else the
#' last named rank of a lineage, becomes each variable's `label`. Tables have it beside `variable`,
#' plots and sentences show it, and sets and the results' `variables` take either.
#'
#' @section Columns and text:
#' Columns with a class of their own are read through its methods, such as those
#' of bit64, haven, lubridate, data.table and S4Vectors, or the matrix that
#' [scale()] leaves. A haven column in which every value has a label holds groups,
#' and its user-defined missing values are missing. Periods and durations count
#' in seconds. `integer64` ids become text.
#'
#' Blank text is missing. Labels that differ only by spaces are one, with a
#' message; those that differ by case alone stay apart, with a warning. Text in an
#' unknown encoding is refused. Times may be written as `day 6`, `20210125` or `2021-01-25`, with or
#' without a clock. Times and labels that are numbers but for a cell such as `n/a` are read as
#' numbers, with that cell missing.
#'
#' @section Tables that are put right:
#' Each of these is said in a message or a warning.
#'
#' * Rows or variables that are exact copies count once.
#' * A code such as 999 or -99, far from all other values, is missing. To keep such a time, give
#'   `time_range`.
#' * A misspelling in one cell of a subject's label is corrected.
#' * Variables that are totals of others, as in a table with a row for every taxonomic rank, are
#'   left out, unless `variables` names them.
#'
#' @section Tables that may not mean what they seem:
#' These are read as they are, with a warning that names the remedy. A clean table
#' gets none, and [bayesSYNC-conditions] tells how to silence one kind.
#'
#' * Modelled columns that never change within a subject, or that look like ids,
#'   plates or scale factors. Giving `variables` turns this check off.
#' * A variable that is repeated where others are not, or visits whose rows a
#'   column such as the tissue tells apart.
#' * A lone time far from all others, dates before 1900, or a subject named like a total.
#' * Subjects who each cover a small part of the times, as with calendar dates.
#' * Subjects who are all seen once, beside a column that looks like the patients' ids.
#' * Values that are changes from a baseline visit.
#'
#' @section Genes in rows, with a sample sheet:
#' With `samples`, `x` has a column per sample. The sheet's ids are the column, or the
#' row names, that matches those columns' names; `sample_id` chooses another. A table with a row per
#' sample is read too. Nothing is paired by position, and
#' samples on one side only are left out and named. The variables' names are the row
#' names of `x`, or else its first column of text; `variable` chooses another column. With
#' `variable` and `value`, `x` is a long table that has a column of the samples' ids.
#'
#' Names still match where `read.csv()` has turned dashes into dots, or where they differ
#' by leading zeros, letter case or an Ensembl version, provided that
#' only one name fits. If no name matches, a column may also hold its sample's name within a path,
#' a prefix or an ending, as `LFQ intensity S1` does. A message says so.
#'
#' @section Counts:
#' A count is Poisson, with a mean of its sample's depth times a rate whose log
#' follows the model. Give raw counts, not normalised ones. Estimated counts, as from salmon,
#' are rounded. A counter's summary lines, such as `__no_feature`, are left out, and a
#' library with next to no reads is set aside. Each of these gets a message or a warning.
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
#' Gaussian data that have many values tied at a minimum get a message.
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
#' that these make no factor. Where most clusters are pairs, those need none. Levels times samples
#' may come to ten million, beyond which a message says what was left out.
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
#' @param family What the values are; see below. By default it is recognised.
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
#' @param reference The names or labels of features that are known to stay put.
#' @param features A table with a row per variable, matched by its row names or by one of its
#'   columns.
#' @param feature_label The column of those features by which to show the variables.
#' @param sample_id The column of `samples` that holds the samples' ids.
#'
#' @return A list of class `sync_data`. `values` has every row given; `subject`
#'   (a position in `subjects`), `time` (a number) and `used` have an entry per
#'   row. `subjects` holds the ids, sorted, and `annotations` a row for each.
#'   Annotations that change within a subject are in `visit_annotations`, and
#'   `time_origin` has each subject's first visit if time counts from it. Counts have a
#'   `depth` and a `library_size` per row and view. Intensities and fractions are held as they are
#'   modelled. `features` has the facts about variables.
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
                      time_zero = c("given", "first_visit"), family = NULL,
                      depth = NULL, lower_limit = NULL, upper_limit = NULL, samples = NULL,
                      missing_below_limit = FALSE, cluster = NULL, period = NULL,
                      reference = NULL, features = NULL, feature_label = NULL, sample_id = NULL) {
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
  if (any(!is.null(samples), is_container(x))) depth <- turned(depth, NCOL(depth) > 1)
  if (!is.null(samples)) {
    check_sheet_arguments(samples, subject, time, c(list(depth = depth), nesting))
    x <- joined_to_sheet(x, samples, given, limits)
    limits <- lapply(x$limits, turned)
    variable <- value <- x$limits <- NULL
  } else if (!is.null(sample_id)) {
    fail("argument", "`sample_id` names a column of `samples`, which is not given.")
  }
  read <- read_samples(x, subject, time, variable, value, given[["assay"]], list(
    variables = variables, limits = limits, sides = names(limits), period = period,
    declared = c(
      declared_columns(annotations), depth_column(depth, x),
      unlist(Filter(function(x) rlang::is_string(x, c(columns, "")), unname(nesting)))
    )
  ))
  if (is.null(time_range)) read <- without_coded_times(read)
  limits[names(read$limits)] <- read$limits
  read <- measured_samples(read, replace(given, "depth", list(depth)), limits)
  data <- measured_data(read)
  if (from_first_visit) data <- count_from_first_visit(data)
  data <- with_nesting(annotate(data, read, annotations), nesting, read)
  if (from_first_visit) data <- count_from_each_period(data)
  if (!is.null(time_range)) data$time_range <- given_domain(time_range, data)
  warn_on_design(data, staggered_is_meant = !missing(time_zero))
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

# The columns that are `quiet` get a suffix with no message.
name_variables <- function(values, names = colnames(values), quiet = NULL) {
  names <- complete_names(names, ncol(values), "variable_")
  repeated <- unique(names[setdiff(which(duplicated(names)), quiet)])
  if (length(repeated) > 0) {
    inform("labels", "Duplicated variable names get a numbered suffix: ", listed(repeated), ".")
  }
  if (anyDuplicated(names)) names <- make.unique(names)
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
