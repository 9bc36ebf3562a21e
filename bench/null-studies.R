# Real studies cut down to a size at which they can be tested hundreds of times.

small_study <- function(name, most = 800) {
  data <- switch(name,
    saliva = {
      counts <- read_study_file("studies", "gingivitis", "data_saliva.csv.gz")
      data <- quiet_about_data(sync_data(counts, "subject", "time", family = "counts"))
      data[, colMeans(data$values > 0) > 0.05]
    },
    radboud = read_real_study(name)[, 1:92],
    read_real_study(name)
  )
  if (ncol(data) > most) data[, withr::with_seed(1, sort(sample(ncol(data), most)))] else data
}

small_fit <- function(data, Q = 12) quiet_about_data(robust_fit(data, Q = Q))

# A label of two groups, of which "b" has `n` of the clusters; by default half.
sham_groups <- function(data, n = NULL) {
  cluster <- data$annotations[[data[["cluster_label"]] %||% "none"]] %||% data$subjects
  chosen <- sample(unique(cluster), n %||% (length(unique(cluster)) %/% 2))
  ifelse(cluster %in% chosen, "b", "a")
}

with_sham <- function(x, sham) {
  subjects <- (x[["data"]] %||% x)$subjects
  add_annotations(x, data.frame(subject = subjects, sham))
}

# The same study with no cluster declared.
by_subject <- function(data) `[[<-`(data, "cluster_label", NULL)
