# Runs the README's R code as it is written there, as after a plain install. Beside R's own
# packages, the library has only the package, what it imports, and qusage for its data.
installed <- utils::installed.packages()
installed <- installed[!duplicated(rownames(installed)), ]
imported <- tools::package_dependencies("bayesSYNC", installed, c("Depends", "Imports"), TRUE)[[1]]
needed <- c("bayesSYNC", imported, "qusage")
scratch <- tempfile()
dir.create(library <- file.path(scratch, "library"), recursive = TRUE)
stopifnot(file.symlink(find.package(needed), library))

lines <- readLines("README.md")
fences <- which(startsWith(lines, "```"))
starts <- fences[lines[fences] == "```r"]
stopifnot(length(starts) > 0)
code <- lines[unlist(Map(seq, starts + 1, fences[match(starts, fences) + 1] - 1))]

.libPaths(library, include.site = FALSE)
stopifnot(!requireNamespace("knitr", quietly = TRUE))
setwd(scratch)
options(warn = 2)
# The README tells of this one.
suppressWarnings(source(exprs = parse(text = code), echo = TRUE), "bayesSYNC_warning_disagreement")
stopifnot(file.exists("influenza.html"))
