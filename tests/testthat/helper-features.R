# One study with any mix of the package's features, for tests of what happens where they meet.

all_feature_names <- c(
  "view gaps", "counts", "limits", "adjust", "replicates", "missing cells", "dates",
  "flipped factor", "new subjects", "clusters", "periods", "offsets", "proportions",
  "other assays"
)

# A few sets of features among which every pair meets: the lines of a three by three grid of the
# first nine. Each of the others joins three lines that cover the grid, and they meet in the first.
# Counts come again with offsets, and as proportions; those two cannot meet.
feature_mixes <- local({
  grid <- matrix(all_feature_names[1:9], 3)
  slopes <- list(row(grid), col(grid), (row(grid) + col(grid)) %% 3, (row(grid) - col(grid)) %% 3)
  lines <- unname(unlist(lapply(slopes, function(line) split(grid, line)), recursive = FALSE))
  mixes <- lapply(seq_along(lines), function(k) {
    others <- list(clusters = 4:6, periods = 7:9, "other assays" = 2:3)
    c(lines[[k]], names(Filter(function(own) k %in% c(1, own), others)))
  })
  counted <- Filter(function(mix) "counts" %in% mix, mixes)
  c(mixes, lapply(counted, c, "offsets"), lapply(counted, c, "proportions"))
})

# The tables of a study with these `features`: a `sheet`, and values for two assays.
feature_tables <- function(features, seed) {
  study <- arm_study(seed, p = 30, n_moving = 0, N = 28, days = c(0, 7, 21, 42))
  withr::local_seed(seed)
  rows <- sort(c(seq_len(112), if ("replicates" %in% features) sample(112, 20)))
  period <- rep(c("first", "second")[seq_len(1 + "periods" %in% features)], each = length(rows))
  rows <- rep_len(rows, length(period))
  sheet <- data.frame(study$sheet[rows, ], period)
  subject <- match(sheet$id, unique(sheet$id))
  sheet$cage <- paste0("cage", (subject - 1) %/% 8, sheet$arm)
  n <- length(rows)
  sheet$sample <- paste0("sample", seq_len(n))
  sheet$plate <- sample(c("a", "b", "c"), n, replace = TRUE)
  sheet$h <- study$h[rows] + 2 * (sheet$arm == "treated") * sheet$day / 42
  loadings <- rep_len(c(1, -1, 0, 0, 0), 30)
  values <- outer(sheet$h, loadings) + rnorm(n * 30, sd = 0.5)
  if ("adjust" %in% features) values <- values + matrix(rnorm(90), 3)[factor(sheet$plate), ]
  levels_of <- function(x) matrix(rnorm(n * 30, sd = 0.4), n)[factor(x), ]
  if ("clusters" %in% features) values <- values + levels_of(sheet$cage)
  if ("periods" %in% features) values <- values + levels_of(paste(subject, period))
  dimnames(values) <- list(sheet$sample, paste0("G", 1:30))
  depth <- array(study$size[rows], dim(values), dimnames(values))
  if ("offsets" %in% features) depth <- depth * exp(rnorm(n * 30, sd = 0.5))
  if ("counts" %in% features) {
    values[, 11:30] <- rpois(n * 20, depth[, 11:30] * 30 * exp(values[, 11:30] / 2))
  }
  if ("proportions" %in% features) values[, 11:30] <- proportions(values[, 11:30], 1)
  if ("missing cells" %in% features) values[runif(n * 30) < 0.08] <- NA
  sheet$absent <- "view gaps" %in% features & (rows %in% sample(112, 10) | sheet$id == "s03")
  tables <- list(sheet = sheet, values = values, depth = depth, loadings = loadings)
  if ("other assays" %in% features) with_other_assays(tables) else tables
}

# Adds intensities with a loading and a soft limit, fractions, and yes or no.
with_other_assays <- function(tables) {
  n <- nrow(tables$sheet)
  loadings <- c(rep_len(c(1, -1, 0, 0, 0), 44), 1, 0)
  logs <- outer(tables$sheet$h, loadings) + rnorm(n * 46, sd = 0.5)
  dimnames(logs) <- list(tables$sheet$sample, paste0("H", 1:46))
  spectra <- logs[, 1:40] + rep(seq(19, 28, length.out = 40), each = n) + rnorm(n, sd = 0.5)
  tables$others <- list(
    intensities = 2^spectra * (spectra + rnorm(n * 40, sd = 0.5) > 19),
    fractions = plogis(logs[, 41:44]), binary = 1 * (logs[, 45:46] + rnorm(2 * n, sd = 0.8) > 0)
  )
  tables$loadings <- c(tables$loadings, loadings)
  tables
}

# Reads those rows of the tables. With `disguised`, they come in another order, with other names
# for their levels and in another unit of time.
read_features <- function(tables, features, rows, disguised) {
  sheet <- tables$sheet[rows, ]
  sheet$time <- feature_times(sheet$day, features, disguised)
  if (disguised) {
    sheet <- sheet[order(sin(seq_len(nrow(sheet)))), ]
    sheet$arm <- c(control = "z", treated = "y")[sheet$arm]
    sheet$plate <- c(a = "q", b = "r", c = "p")[sheet$plate]
  }
  read <- function(columns, samples = sheet$sample, ..., values = tables$values) {
    x <- t(values[samples, columns])
    labels <- sheet[c("sample", "id", "time", "arm", "plate", "cage", "period")]
    quietly(sync_data(
      x, "id", "time", samples = labels, cluster = if ("clusters" %in% features) "cage",
      period = if ("periods" %in% features) "period", ...
    ))
  }
  limit <- if ("limits" %in% features) c(G1 = -0.5, G2 = -1, G3 = -0.3)
  if (!any(c("view gaps", "counts", "other assays") %in% features)) {
    return(read(1:30, lower_limit = limit))
  }
  family <- c(intersect(c("proportions", "counts"), features), "gaussian")[1]
  depth <- if ("offsets" %in% features) t(tables$depth)
  symbols <- data.frame(id = paste0("H", 46:1), symbol = paste0("Sym", 46:1 %/% 2))
  others <- Map(tables[["others"]], names(tables[["others"]]), f = function(values, family) {
    read(TRUE, values = values, family = family, features = symbols)
  })
  quietly(sync_views(c(list(
    a = read(1:10, lower_limit = limit),
    b = read(11:30, sheet$sample[!sheet$absent], family = family, depth = depth)
  ), others)))
}

feature_times <- function(day, features, disguised) {
  if (!"dates" %in% features) {
    return(if (disguised) 24 * day + 5 else day)
  }
  if (disguised) as.POSIXct("2021-03-01", "UTC") + 86400 * day else as.Date("2021-03-01") + day
}

# A `fit`, the `newdata` if there are any, and a function that turns days into its `times`.
feature_case <- function(features, seed, disguised = FALSE) {
  tables <- feature_tables(features, seed)
  new <- "new subjects" %in% features & tables$sheet$id > "s24"
  adjust <- if ("adjust" %in% features) ~plate
  data <- read_features(tables, features, !new, disguised)
  fit <- robust_fit(data, Q = "auto", L = 2, adjust = adjust)
  list(
    fit = if ("flipped factor" %in% features) flip_factor(fit, 1) else fit, adjust = adjust,
    newdata = if (any(new)) read_features(tables, features, new, disguised), tables = tables,
    times = function(day) feature_times(day, features, disguised)
  )
}
