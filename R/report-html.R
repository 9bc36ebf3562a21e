# The pieces of a page, each as lines of HTML.

# All text on the page goes through this, so that no name is read as markup.
html_escape <- function(x) {
  x <- as_utf8(as.character(x))
  entities <- c("&" = "&amp;", "<" = "&lt;", ">" = "&gt;", "\"" = "&quot;")
  for (sign in names(entities)) x <- gsub(sign, entities[[sign]], x, fixed = TRUE)
  x
}

html_text <- function(..., tag = "p", class = NULL) {
  text <- html_escape(paste0(...))
  paste0("<", tag, sprintf(" class=\"%s\"", class), ">", text, "</", tag, ">")
}

html_list <- function(items, class) {
  c(paste0("<ul class=\"", class, "\">"), html_text(items, tag = "li"), "</ul>")
}

# `kinds` are the rows' classes in the style sheet.
html_table <- function(table, most = 10, kinds = NULL) {
  if (NROW(table) == 0) {
    return(NULL)
  }
  class_of <- function(x) if (is.numeric(x)) "number"
  cells <- lapply(utils::head(table, most), function(x) {
    plain <- is.double(x) && !is.object(x)
    text <- if (plain) vapply(x, format, "", digits = 2) else as.character(x)
    html_text(replace(text, is.na(x), ""), tag = "td", class = class_of(x))
  })
  heads <- Map(table, names(table), f = function(x, name) {
    html_text(gsub("_", " ", name), tag = "th", class = class_of(x))
  })
  c(
    "<table>", paste0("<tr>", paste(heads, collapse = ""), "</tr>"),
    paste0("<tr", sprintf(" class=\"%s\"", kinds), ">", do.call(paste0, unname(cells)), "</tr>"),
    "</table>",
    if (nrow(table) > most) {
      html_text("The first ", most, " of ", big_number(nrow(table)), ".", class = "note")
    }
  )
}

data_uri <- function(bytes, type) paste0("data:", type, ";base64,", xfun::base64_encode(bytes))

# What some `code` draws with base graphics, at a `height` in inches.
html_plot <- function(code, description, height) {
  path <- withr::local_tempfile(fileext = ".png")
  withr::with_png(path, code, width = 5.4, height = height, units = "in", res = 150)
  uri <- data_uri(readBin(path, "raw", file.size(path)), "image/png")
  sprintf("<img src=\"%s\" alt=\"%s\">", uri, html_escape(description))
}

# The height of a plot of n small panels.
panels_height <- function(n) 0.2 + 1.2 * ceiling(n / 3)

html_download <- function(bytes, name) {
  uri <- data_uri(bytes, if (endsWith(name, ".csv")) "text/csv" else "application/gzip")
  paste0("<a download=\"", name, "\" href=\"", uri, "\">", name, "</a>")
}

write_page <- function(body, title, file) {
  style <- readLines(system.file("report", "report.css", package = "bayesSYNC"))
  page <- c(
    "<!DOCTYPE html>", "<html lang=\"en\">", "<head>", "<meta charset=\"utf-8\">",
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">",
    html_text(title, tag = "title"), "<style>", style, "</style>", "</head>", "<body>",
    html_text(title, tag = "h1"), body, "</body>", "</html>", ""
  )
  writeBin(charToRaw(enc2utf8(paste(page, collapse = "\n"))), file)
}
