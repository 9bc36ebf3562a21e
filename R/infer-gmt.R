#' Read gene sets from a GMT file
#'
#' Each line has a set's name, a description and its members, separated by tabs. The
#' file may be compressed, and in UTF-8, UTF-16 or Windows-1252.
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
  sets <- lapply(fields, function(cells) unique(cells[-(1:2)][!is.na(cells[-(1:2)])]))
  descriptions <- vapply(fields, `[`, "", 2)
  structure(sets, names = make.unique(names), description = descriptions)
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
