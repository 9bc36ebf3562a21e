# The R packages that each purpose needs, for other scripts to source.

bioconductor="Biobase DESeq2 edgeR limma MultiAssayExperiment phyloseq qusage S4Vectors"
bioconductor="$bioconductor SummarizedExperiment"

# run, test, check and ci each include those before them; bench includes test, and demo run.
r_packages() {
  echo cli codetools future future.apply generics ggplot2 parallelly rlang survival utf8 withr xfun
  if [ "$1" = demo ]; then echo qusage; return; fi
  [ "$1" = run ] || echo bit64 callr data.table haven knitr lubridate testthat tibble
  case $1 in check | ci) echo clubSandwich emmeans lme4 Matrix rmarkdown "$bioconductor" ;; esac
  case $1 in ci) echo lintr remotes roxygen2 ;; bench) echo e1071 edgeR glmnet irlba limma lme4 qusage ;; esac
}

debian_names() {
  for package in "$@"; do
    case " $bioconductor " in *" $package "*) echo "r-bioc-$package" ;; *) echo "r-cran-$package" ;; esac
  done | tr '[:upper:]' '[:lower:]'
}
