# The tables that a reader can save from the page.

most_page_bytes <- 4.9e6

# A row per variable or factor, and columns for each term of each result.
wide_tests <- function(units, results) {
  key <- function(table) table[["factor"]] %||% full_names(table)
  columns <- lapply(results, function(result) {
    lapply(result$tested$label, function(term) {
      own <- result$tests[result$tests$term == term, ]
      own <- own[match(key(units), key(own)), ]
      contrasts <- unique(stats::na.omit(own$contrast))
      own <- own[c("p_value", "p_adjusted", "estimate", "peak_time", "contrast")]
      if (length(contrasts) == 1) { # said once, to save room
        own$contrast <- NULL
        names(own)[3] <- paste0("estimate (", contrasts, ")")
      }
      as.list(stats::setNames(own, paste(term, names(own))))
    })
  })
  c(units, unlist(unlist(unname(columns), FALSE), FALSE))
}

saved_tables <- function(findings) {
  fit <- findings$fit
  tests <- Filter(length, lapply(findings$analyses, `[[`, "tests"))
  variables <- variable_labels(fit$data, fitted_variables(fit))
  waves <- time_waves(findings)
  tables <- list(variables = wide_tests(variables, tests))
  if (!is.null(waves)) tables$variables$wave <- wave_of(variables, waves)
  if (length(findings$q) > 0) {
    loadings <- factor_loadings(fit, findings$q)
    tables$factors <- wide_tests(findings$table, lapply(findings$analyses, `[[`, "effects"))
    tables$loadings <- loadings[loadings$ppi >= 0.5, names(loadings) != "selected"]
  }
  tables
}

# A spreadsheet would run some names as formulas, and turn others into numbers or dates.
spreadsheet_text <- function(x) {
  x <- as_utf8(as.character(x))
  months <- paste(c(month.name, month.abb, "Sept"), collapse = "|")
  taken <- paste0(
    "^\\s*([-=+@]|(true|false)$|[(.$]?[0-9][-+0-9.,/:e%) ]*$|[-0-9./ ]*(", months,
    ")[-0-9./ ]+$|[0-9][-0-9./ ]*(", months, ")$)"
  )
  x <- ifelse(grepl(taken, x, ignore.case = TRUE, perl = TRUE), paste0("'", x), x)
  ifelse(grepl("[\",;\t\r\n]", x), paste0("\"", gsub("\"", "\"\"", x, fixed = TRUE), "\""), x)
}

# The mark at the start tells a spreadsheet that it is UTF-8.
csv_bytes <- function(table) {
  cells <- Map(table, names(table), f = function(x, name) {
    text <- if (is_text(x)) {
      distinct <- unique(x)
      spreadsheet_text(distinct)[match(x, distinct)]
    } else if (is.double(x) && !endsWith(name, "time")) {
      sprintf("%.3g", x)
    } else {
      as.character(x)
    }
    c(spreadsheet_text(name), replace(text, is.na(x), ""))
  })
  lines <- do.call(paste, c(unname(cells), sep = ","))
  c(as.raw(c(0xef, 0xbb, 0xbf)), charToRaw(enc2utf8(paste0(lines, "\n", collapse = ""))))
}

gzipped <- function(bytes) {
  path <- withr::local_tempfile()
  connection <- gzfile(path, "wb")
  writeBin(bytes, connection)
  close(connection)
  readBin(path, "raw", file.size(path))
}

# Links to the tables, in at most `room` bytes. The last are the first to be compressed, and then
# to be left out.
table_links <- function(tables, room) {
  files <- stats::setNames(lapply(tables, csv_bytes), paste0(names(tables), ".csv"))
  too_large <- function() 4 / 3 * sum(lengths(files)) > room
  for (k in rev(which(lengths(files) > 1e5))) {
    if (too_large()) {
      files[[k]] <- gzipped(files[[k]])
      names(files)[k] <- paste0(names(files)[k], ".gz")
    }
  }
  while (too_large() && length(files) > 0) files[[which.max(lengths(files))]] <- NULL
  left_out <- setdiff(names(tables), sub("[.].*", "", names(files)))
  c(
    paste0("<p>Save: ", toString(unlist(Map(html_download, files, names(files)))), "</p>"),
    if (length(left_out) > 0) {
      html_text("Too large for this page: the ", toString(left_out), ". In R, tidy() gives them.")
    }
  )
}
