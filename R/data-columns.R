# Columns with a class of their own become plain numbers, text, factors, dates or
# time differences, through the methods of that class.

# A restored object does not load the package that holds its methods, and without
# them an integer64 reads as a tiny double.
class_homes <- c(
  integer64 = "bit64", haven_labelled = "haven", IDate = "data.table", ITime = "data.table",
  hms = "hms", units = "units", yearmon = "zoo", yearqtr = "zoo", Surv = "survival"
)

load_methods <- function(x, name) {
  packages <- c(class_homes[intersect(oldClass(x), names(class_homes))], attr(class(x), "package"))
  for (package in setdiff(packages, ".GlobalEnv")) {
    if (!requireNamespace(package, quietly = TRUE)) {
      fail(
        "data", listed(name), " has the class ", class(x)[1], ". Install ", package, " to read it."
      )
    }
  }
}

# `role` says what the column holds. An "id" keeps all its digits, and only a
# "label" is read through its value labels. Wider matrices are left as they are.
decode_column <- function(x, name, role = c("number", "id", "label")) {
  if (is.null(attributes(x)) && !is.list(x)) {
    return(x)
  }
  role <- match.arg(role)
  load_methods(x, name)
  x <- unwrap_column(x)
  if (!is.null(dim(x)) || is.list(x)) {
    x
  } else if (inherits(x, "haven_labelled")) {
    decode_labelled(x, name, role)
  } else if (inherits(x, "integer64")) {
    decode_integer64(x, role)
  } else {
    as_base_vector(x)
  }
}

decode_integer64 <- function(x, role) {
  as_text <- role == "id" || any(abs(x) > 2^53, na.rm = TRUE)
  if (as_text) replace(as.character(x), is.na(x), NA) else as.double(x)
}

# Takes off what only holds values: I(), run lengths, a list of single values, and
# the one-column matrix that scale() or tapply() leaves.
unwrap_column <- function(x) {
  if (inherits(x, c("Rle", "Factor"))) x <- S4Vectors::decode(x)
  if (inherits(x, "AsIs")) oldClass(x) <- setdiff(oldClass(x), "AsIs")
  if (inherits(x, "POSIXlt")) x <- as.POSIXct(x)
  if (inherits(x, "List") && !inherits(x, "DataFrame")) x <- as.list(x)
  if (is_plain_list(x) && all(lengths(x) == 1 & vapply(x, is.atomic, NA))) {
    x <- do.call(c, unname(unclass(x)))
  }
  if (is.array(x) && prod(dim(x)) == nrow(x)) dim(x) <- NULL
  x
}

as_base_vector <- function(x) {
  if (!is.object(x)) {
    as.vector(x)
  } else if (is.factor(x)) {
    factor(as.character(x), levels(x), ordered = is.ordered(x))
  } else if (inherits(x, "Date")) {
    .Date(as.double(x))
  } else if (inherits(x, "POSIXct")) {
    .POSIXct(as.double(x), attr(x, "tzone"))
  } else if (inherits(x, "difftime")) {
    .difftime(as.double(x), units(x))
  } else if (inherits(x, c("Period", "Duration", "Interval", "ITime"))) {
    .difftime(as.double(x), "secs")
  } else {
    as.vector(switch(mode(x), numeric = as.double(x), character = as.character(x), x))
  }
}

# Codes that are declared missing become NA. If the rest all have labels, they
# are groups.
decode_labelled <- function(x, name, role) {
  codes <- replace(as.vector(unclass(x)), is.na(x), NA)
  labels <- attr(x, "labels")
  labels <- labels[!is.na(labels) & labels %in% codes]
  if (role == "id" || length(labels) == 0) {
    return(codes)
  }
  if (all(codes %in% c(labels, NA))) {
    return(if (role == "label") factor(codes, labels, names(labels)) else codes)
  }
  warn(
    "labels", "Column ", listed(name), " has labels for some of its values only, such as ",
    listed(names(labels)[1]), " for ", labels[[1]], ", so the values are read as they are. ",
    "Set codes for missing values to NA, or convert groups with haven::as_factor()."
  )
  codes
}

# Unlike matrix_columns(), this keeps the class.
classed_columns <- function(x) lapply(seq_len(ncol(x)), function(j) x[, j])

is_table <- function(x) is.data.frame(x) || inherits(x, "DataFrame")

# A table as a list of its columns, with a column for each of an inner matrix or
# table. The attribute `origin` holds their positions in `x`.
table_columns <- function(x) {
  load_methods(x, "x")
  columns <- as.list(x)
  names(columns) <- as_utf8(as.character(names(columns)))
  nested <- vapply(columns, function(column) NCOL(column) > 1 && !inherits(column, "Surv"), NA)
  origin <- seq_along(columns)
  for (k in rev(which(nested))) {
    inner <- columns[[k]]
    load_methods(inner, names(columns)[k])
    parts <- if (is_table(inner)) table_columns(inner) else classed_columns(inner)
    given <- if (is_table(inner)) names(parts) else colnames(inner)
    names(parts) <- paste0(names(columns)[k], ".", complete_names(given, length(parts), ""))
    columns <- append(columns[-k], parts, k - 1)
    origin <- append(origin, rep(k, length(parts) - 1), k)
  }
  structure(columns, origin = origin)
}

# Decodes each column, and cleans the text of labels.
decode_columns <- function(columns, role) {
  for (k in which(!vapply(columns, function(x) is.numeric(x) && is.null(attributes(x)), NA))) {
    column <- decode_column(columns[[k]], names(columns)[k], role)
    if (role != "number") column <- clean_labels(column, paste("column", listed(names(columns)[k])))
    columns[[k]] <- column
  }
  columns
}
