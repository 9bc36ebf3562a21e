# The wording shared by messages and printouts.

# Where the comma is the decimal mark, a space sets off thousands.
big_number <- function(x) {
  mark <- if (getOption("OutDec") == ",") " " else ","
  format(x, big.mark = mark, scientific = FALSE, trim = TRUE)
}

counted <- function(n, noun) paste0(big_number(n), " ", noun, ifelse(n == 1, "", "s"))

# The first few values, quoted.
listed <- function(x, most = 8) {
  shown <- paste0("\"", as_utf8(as.character(utils::head(x, most))), "\"", collapse = ", ")
  if (length(x) > most) paste(shown, "and", big_number(length(x) - most), "more") else shown
}

percent <- function(share) sprintf("%.1f%%", 100 * share)

no_factor_text <- "No factor is supported by the data."
