# Objects that hold an assay with its sample data, and collections of assays.

container_classes <- c("SummarizedExperiment", "DGEList", "EList", "ExpressionSet", "phyloseq")

# Before inherits(), which for an S4 object needs its package.
is_container <- function(x) {
  load_methods(x, "x")
  inherits(x, container_classes)
}

# With no `assay`, the first is taken.
chosen_assay <- function(assays, assay) {
  names <- complete_names(names(assays), length(assays), "assay_")
  if (is.null(assay) && length(assays) > 1) {
    inform(
      "assay", "Took the assay ", listed(names[1]), ". To take ", listed(names[-1]),
      " instead, set `assay`."
    )
  }
  assays[[position_of(assay %||% 1, names, "assay")]]
}

note_unused <- function(x, parts) {
  unused <- parts[!vapply(parts, function(part) is.null(x[[part]]), NA)]
  if (length(unused) > 0) {
    inform("left_out", "The ", class(x)[1], "'s ", listed(unused), " are not used.")
  }
}

# A container's variables x samples `values` and its `samples` table. One that holds
# counts says so in `family`, and may know their `depth`.
open_container <- function(x, assay) {
  if (inherits(x, "SummarizedExperiment")) {
    list(
      values = chosen_assay(SummarizedExperiment::assays(x), assay),
      samples = SummarizedExperiment::colData(x)
    )
  } else if (inherits(x, "DGEList")) {
    note_unused(x, c("offset", "weights"))
    depth <- x$samples$lib.size * x$samples$norm.factors
    list(values = x$counts, samples = x$samples, family = "counts", depth = depth)
  } else if (inherits(x, "EList")) {
    note_unused(x, "weights")
    list(values = x$E, samples = x$targets)
  } else if (inherits(x, "ExpressionSet")) {
    list(values = Biobase::exprs(x), samples = Biobase::pData(x))
  } else if (inherits(x, "phyloseq")) {
    open_phyloseq(x)
  } else {
    list(values = x)
  }
}

open_phyloseq <- function(x) {
  values <- phyloseq::otu_table(x)@.Data
  if (!phyloseq::taxa_are_rows(x)) values <- t(values)
  samples <- phyloseq::sample_data(x, errorIfNULL = FALSE)
  if (!is.null(samples)) {
    samples <- data.frame(samples, check.names = FALSE)
    samples <- samples[match_ids(colnames(values), rownames(samples)), , drop = FALSE]
  }
  whole <- all(values %% 1 == 0, na.rm = TRUE)
  list(values = values, samples = samples, family = if (whole) "counts")
}

# `parts` come from open_container(). Vectors may stand for the columns of a missing table.
read_container <- function(parts, subject, time, reading) {
  check_table_size(ncol(parts$values), nrow(parts$values))
  values <- t(as.matrix(parts$values))
  columns <- if (!is.null(parts$samples)) table_columns(parts$samples)
  samples <- if (length(subject) > 1 || length(time) > 1) {
    c(
      read_matrix(values, subject, time, replace(reading, "declared", list(NULL))),
      list(extras = decode_columns(columns, "label"))
    )
  } else {
    c(
      list(values = matrix_values(values, reading)),
      read_design(columns, subject, time, reading$declared)
    )
  }
  c(samples, parts[intersect(c("family", "depth"), names(parts))])
}

is_assay_list <- function(x) {
  load_methods(x, "x")
  inherits(x, "MultiAssayExperiment") || (is.list(x) && !is.object(x))
}

# Each experiment's samples get the columns of the unit that they come from, and its
# name as `primary`, beside their own.
open_experiments <- function(x, assay) {
  map <- as.data.frame(MultiAssayExperiment::sampleMap(x))
  units <- MultiAssayExperiment::colData(x)
  experiments <- as.list(MultiAssayExperiment::experiments(x))
  Map(experiments, names(experiments), f = function(experiment, name) {
    load_methods(experiment, name)
    parts <- open_container(experiment, for_view(assay, name, names(experiments), "assay"))
    own <- map[map$assay == name, ]
    primary <- own$primary[match_ids(colnames(parts$values), own$colname)]
    columns <- c(
      table_columns(units[match_ids(primary, rownames(units)), , drop = FALSE]),
      list(primary = primary)
    )
    inner <- if (!is.null(parts$samples)) table_columns(parts$samples)
    parts$samples <- list2DF(replace(columns, names(inner), inner))
    structure(parts, class = "opened_container")
  })
}

# An argument for one view: its entry in a list or text named by view, else the whole.
for_view <- function(argument, view, views, name) {
  if (is.null(names(argument)) || !(is_plain_list(argument) || is.character(argument))) {
    return(argument)
  }
  positions_of(names(argument), views, name)
  if (view %in% names(argument)) argument[[view]]
}

# `given` holds the arguments of sync_data() that the caller gave, but `x`.
read_assay_list <- function(x, given) {
  several <- inherits(x, "MultiAssayExperiment")
  assays <- if (several) open_experiments(x, given$assay) else x
  if (is.null(names(assays)) || anyNA(trim_text(names(assays)))) {
    fail("data", "A list of assays needs a name for each. Give nested lists to bayesSYNC() itself.")
  }
  table <- if (is_table(given$annotations)) given$annotations
  done_here <- c("time_range", if (!is.null(table)) "annotations", if (several) "assay")
  shared <- given[setdiff(names(given), done_here)]
  data <- sync_views(Map(assays, names(assays), f = function(assay, view) {
    own <- Map(for_view, shared, view, list(names(assays)), names(shared))
    withCallingHandlers(
      do.call(sync_data, c(list(quote(assay)), Filter(Negate(is.null), own))),
      bayesSYNC_error = function(error) {
        fail(
          sub("bayesSYNC_error_", "", class(error)[1]), "In view ", listed(view), ": ",
          conditionMessage(error)
        )
      }
    )
  }))
  if (!is.null(given$time_range)) {
    data$time_range <- range(data$time[data$used])
    data$time_range <- given_domain(given$time_range, data)
  }
  if (is.null(table)) data else add_annotations(data, table)
}
