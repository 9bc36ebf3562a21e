# Objects that hold an assay with its sample data.

container_classes <- c("SummarizedExperiment", "DGEList", "EList", "ExpressionSet", "phyloseq")

# Before inherits(), which for an S4 object needs its package.
is_container <- function(x) {
  load_methods(x, "x")
  inherits(x, container_classes) || is_tximport(x)
}

is_tximport <- function(x) {
  is_plain_list(x) && all(c("counts", "abundance", "length") %in% names(x))
}

# The position of the assay, named. With no `assay`, the first is taken.
chosen_assay <- function(assays, assay) {
  names <- complete_names(names(assays), length(assays), "assay_")
  if (is.null(assay) && length(assays) > 1) {
    inform(
      "assay", "Took the assay ", listed(names[1]), ". To take ", listed(names[-1]),
      " instead, set `assay`."
    )
  }
  k <- position_of(assay %||% 1, names, "assay")
  stats::setNames(k, names[k])
}

note_unused <- function(x, parts) {
  unused <- parts[!vapply(parts, function(part) is.null(x[[part]]), NA)]
  if (length(unused) > 0) {
    inform("left_out", "The ", class(x)[1], "'s ", listed(unused), " are not used.")
  }
}

# A container's variables x samples `values` and its `samples` table. One that holds counts
# says so in `family`. It may know their `depth`, if only up
# to a constant: `relative_depth`. Or it has `log_depths` like the values, which with `lengths_only`
# leave out the samples' own.
open_container <- function(x, assay) {
  parts <- container_parts(x, assay)
  parts$own_features <- own_features(parts[["features"]], rownames(parts$values))
  parts[names(parts) != "features"]
}

container_parts <- function(x, assay) {
  if (inherits(x, "SummarizedExperiment")) {
    open_experiment(x, assay)
  } else if (inherits(x, "DGEList")) {
    open_dge_list(x)
  } else if (inherits(x, "EList")) {
    note_unused(x, "weights")
    list(values = x$E, samples = x$targets, features = x[["genes"]])
  } else if (inherits(x, "ExpressionSet")) {
    list(values = Biobase::exprs(x), samples = Biobase::pData(x), features = Biobase::fData(x))
  } else if (inherits(x, "phyloseq")) {
    open_phyloseq(x)
  } else if (is_tximport(x)) {
    # Counts that were made from abundances have their lengths taken out already.
    raw <- identical(x[["countsFromAbundance"]] %||% "no", "no")
    list(
      values = x$counts, family = "counts", log_depths = if (raw) log(x$length), lengths_only = TRUE
    )
  } else {
    list(values = x)
  }
}

open_experiment <- function(x, assay) {
  assays <- as.list(SummarizedExperiment::assays(x))
  scaled <- S4Vectors::metadata(x)[["countsFromAbundance"]] %||% "no"
  lengths <- assays[["avgTxLength"]] %||% if (identical(scaled, "no")) assays[["length"]]
  factors <- assays[["normalizationFactors"]] %||% lengths
  imported <- inherits(x, "DESeqDataSet") || is_tximport(assays)
  k <- chosen_assay(assays, assay %||% if (imported) match("counts", names(assays), 1))
  samples <- SummarizedExperiment::colData(x)
  counts <- names(k) == "counts"
  list(
    values = assays[[k]], samples = samples, features = SummarizedExperiment::rowData(x),
    family = if (counts) "counts", relative_depth = TRUE, depth = samples[["sizeFactor"]],
    log_depths = if (!is.null(factors) && counts) log(factors),
    lengths_only = is.null(assays[["normalizationFactors"]])
  )
}

# Library sizes that are only the totals, with no factors, say nothing that the counts do not.
open_dge_list <- function(x) {
  note_unused(x, "weights")
  parts <- list(values = x$counts, samples = x$samples, features = x[["genes"]], family = "counts")
  if (is.null(x[["offset"]]) && !is.null(x[["offset.prior"]])) {
    parts[c("log_depths", "lengths_only")] <- list(as.matrix(x[["offset.prior"]]), TRUE)
  }
  sizes <- x$samples$lib.size
  if (!is.null(x[["offset"]])) {
    offsets <- matrix(as.matrix(x$offset), nrow(x$counts), length(sizes), is.null(dim(x$offset)))
    c(parts, list(log_depths = offsets, relative_depth = TRUE))
  } else if (all(x$samples$norm.factors == 1 & abs(sizes - colSums(x$counts)) <= 0.05 * sizes)) {
    parts
  } else {
    c(parts, list(depth = sizes * x$samples$norm.factors))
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
  taxa <- phyloseq::tax_table(x, errorIfNULL = FALSE)
  features <- if (!is.null(taxa)) {
    taxa@.Data[match(rownames(values), rownames(taxa)), , drop = FALSE]
  }
  list(values = values, samples = samples, features = features, family = if (whole) "counts")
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
    c(matrix_parts(values, reading), read_design(columns, subject, time, reading$declared))
  }
  if (!is.null(parts[["log_depths"]])) {
    logs <- split_log_depths(`dimnames<-`(t(as.matrix(parts$log_depths)), dimnames(values)))
    samples$offsets <- matrix_values(logs$offsets, reading)
    if (!isTRUE(parts$lengths_only)) parts$depth <- logs$depth
  }
  c(samples, parts[setdiff(names(parts), c("values", "samples", "log_depths"))])
}
