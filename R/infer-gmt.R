#' Read gene sets from a GMT file
#'
#' Each line has a set's name, a description and its members, separated by tabs. The
#' file may be compressed, and in UTF-8, UTF-16 or Windows-1252. A title or a header in
#' the first line is skipped, with a message. If the second column holds members rather
#' than descriptions, it is read as members, with a warning.
#'
#' @param file The path.
#' @return A named list of character vectors, for [test_enrichment()]. Its attribute
#'   `description` has the second column.
#' @examples
#' file <- tempfile(fileext = ".gmt")
#' writeLines("interferon\tna\tIFIT1\tISG15\tMX1", file)
#' read_gmt(file)
#' @export
read_gmt <- function(file) {
  if (!rlang::is_string(file) || !utils::file_test("-f", file)) {
    fail(
      "argument", "`file` must be the path of a GMT file, but there is none at ", listed(file), "."
    )
  }
  lines <- read_text_lines(file)
  line_number <- which(!is.na(trim_text(lines)) & !startsWith(lines, "#"))
  # Spreadsheets quote cells, and pad short lines with empty ones.
  fields <- lapply(strsplit(lines[line_number], "\t", fixed = TRUE), function(cells) {
    trim_text(sub("^\"(.*)\"$", "\\1", trim_text(cells)))
  })
  if (length(fields) > 1 && is_title(fields[[1]])) {
    inform("left_out", "Skipped the title line ", listed(trim_text(lines[line_number[1]])), ".")
    fields <- fields[-1]
    line_number <- line_number[-1]
  }
  blank <- vapply(fields, function(cells) all(is.na(cells)), NA)
  fields <- fields[!blank]
  line_number <- line_number[!blank]
  names <- vapply(fields, `[`, "", 1)
  faulty <- lengths(fields) < 2 | is.na(names)
  if (length(fields) == 0 || any(faulty)) {
    fail(
      "data", if (any(faulty)) paste("Line", line_number[faulty][1], "of "), listed(file),
      " is not in GMT format: a name, a description and members, separated by tabs."
    )
  }
  if (anyDuplicated(names)) {
    inform(
      "labels", "Sets of the same name get a numbered suffix: ",
      listed(unique(names[duplicated(names)]), 3), "."
    )
  }
  sets <- lapply(fields, function(cells) setdiff(cells[-(1:2)], NA))
  descriptions <- vapply(fields, `[`, "", 2)
  if (are_members(descriptions, sets, names)) {
    warn(
      "data", listed(file), " seems to have no column of descriptions, so ",
      listed(unique(descriptions), 3), " in its second column are read as members."
    )
    sets <- lapply(fields, function(cells) setdiff(cells[-1], NA))
    descriptions[] <- NA
  }
  structure(sets, names = make.unique(names), description = descriptions)
}

# A line with a name alone, or with the names of the columns.
is_title <- function(cells) {
  cells <- cells[!is.na(cells)]
  heading <- "^((gene|standard)?[._ ]?(set|term|pathway|module)?[._ ]?(names?|id)?|gs_name)$"
  length(cells) == 1 || (length(cells) > 1 && grepl(heading, cells[1], ignore.case = TRUE) &&
    grepl("^(desc.*|title|url|source|genes?|members?|symbols?)$", cells[2], ignore.case = TRUE))
}

# Whether the second column's entries are members of other sets, or, in a file whose sets
# hardly overlap, are written as members are.
are_members <- function(second, sets, names) {
  members <- unlist(sets, use.names = FALSE)
  candidate <- !is.na(second) & second != names & !grepl(
    "^(na|n/a|none|null|-|[.]|0)$", second, TRUE
  )
  if (mean(candidate) < 0.5 || length(members) == 0) {
    return(FALSE)
  }
  if (mean(second[candidate] %in% members) >= 0.3) {
    return(TRUE)
  }
  style <- function(x) {
    paste(grepl("[A-Z]", x), grepl("[a-z]", x), grepl("[^A-Za-z0-9.-]", x), grepl("^[0-9]", x))
  }
  distinct <- unique(members)
  alike <- style(second) %in% style(distinct) & nchar(second) <= max(nchar(distinct)) &
    !grepl(" ", second, fixed = TRUE) # words with spaces between are as likely a description
  overlapping <- mean(members %in% members[duplicated(members)]) > 0.6 && length(sets) >= 10
  !overlapping && mean(alike[candidate]) >= 0.8 && length(unique(second)) > length(second) / 2
}

read_text_lines <- function(file) {
  connection <- gzfile(file, "rb") # which also reads plain and other compressed files
  on.exit(close(connection))
  chunks <- list()
  while (length(chunk <- readBin(connection, "raw", 1e6)) > 0) chunks <- c(chunks, list(chunk))
  bytes <- as.raw(unlist(chunks))
  if (setequal(bytes[1:2], as.raw(c(0xff, 0xfe)))) {
    bytes <- iconv(list(bytes), "UTF-16", "UTF-8", toRaw = TRUE)[[1]]
  }
  if (any(bytes == 0)) fail("data", listed(file), " is not a text file.")
  strsplit(as_utf8(rawToChar(bytes)), "\r\n?|\n")[[1]]
}
