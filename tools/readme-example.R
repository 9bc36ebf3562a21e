# Runs the README's R code as it is written there.
lines <- readLines("README.md")
fences <- which(startsWith(lines, "```"))
starts <- fences[lines[fences] == "```r"]
stopifnot(length(starts) > 0)
code <- lines[unlist(Map(seq, starts + 1, fences[match(starts, fences) + 1] - 1))]
options(warn = 2)
grDevices::pdf(NULL)
source(exprs = parse(text = code), echo = TRUE)
