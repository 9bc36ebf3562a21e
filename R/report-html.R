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

# Links that open the variables, factors, waves or sets with these `names`.
html_links <- function(kind, names, text = names) {
  target <- vapply(
    as_utf8(as.character(names)), utils::URLencode, "", TRUE, TRUE, USE.NAMES = FALSE
  )
  paste0("<a href=\"#", kind, "=", target, "\">", html_escape(text), "</a>")
}

# Empty columns are left out. With `opens`, the first column has links of that kind.
html_table <- function(table, most = 10, opens = NULL) {
  if (NROW(table) == 0) {
    return(NULL)
  }
  shown <- filled_columns(utils::head(table, most))
  class_of <- function(x) if (is.numeric(x)) "number"
  cells <- lapply(shown, function(x) {
    plain <- is.double(x) && !is.object(x)
    text <- if (plain) vapply(x, format, "", digits = 2) else as.character(x)
    html_text(replace(text, is.na(x), ""), tag = "td", class = class_of(x))
  })
  if (!is.null(opens)) {
    text <- if (opens %in% c("factor", "wave")) sub("_", " ", shown[[1]]) else shown[[1]]
    cells[[1]] <- paste0("<td>", html_links(opens, shown[[1]], text), "</td>")
  }
  heads <- Map(shown, names(shown), f = function(x, name) {
    html_text(gsub("_", " ", name), tag = "th", class = class_of(x))
  })
  c(
    "<div class=\"scroll\" tabindex=\"0\"><table>",
    paste0("<tr>", paste(heads, collapse = ""), "</tr>"),
    paste0("<tr>", do.call(paste0, unname(cells)), "</tr>"), "</table></div>",
    if (nrow(table) > most) {
      html_text("The first ", most, " of ", big_number(nrow(table)), ".", class = "note")
    }
  )
}

# A place that the script fills with a `part`. Without scripts it shows these `lines`.
html_slot <- function(part, lines = NULL, number = NULL) {
  c(
    paste0("<div data-part=\"", part, "\"", sprintf(" data-number=\"%d\"", number), ">"), lines,
    "</div>"
  )
}

report_file <- function(name) readLines(system.file("report", name, package = "bayesSYNC"))

# `json` gives the script's data, from the bytes that are left for them.
write_page <- function(body, json, title, file) {
  script <- unlist(
    lapply(c("data.js", "plots.js", "tables.js", "views.js", "page.js"), report_file)
  )
  head <- c(
    "<!DOCTYPE html>", "<html lang=\"en\">", "<head>", "<meta charset=\"utf-8\">",
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">",
    html_text(title, tag = "title"), "<style>", report_file("report.css"), "</style>", "</head>",
    "<body>", "<header>", html_text(title, tag = "h1"), html_slot("search"), "</header>", "<main>",
    body, "</main>"
  )
  page <- c(
    head, "<script type=\"application/json\" id=\"report-data\">",
    json(most_page_bytes - sum(nchar(c(head, script), "bytes"))), "</script>",
    "<script>", "\"use strict\";", script, "</script>", "</body>", "</html>", ""
  )
  writeBin(charToRaw(enc2utf8(paste(page, collapse = "\n"))), file)
}
