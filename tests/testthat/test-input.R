base_fit <- quick_fit(small_data())

long_table <- data.frame(
  id = small_subject, day = small_time,
  name = rep(colnames(small_values), each = length(small_time)),
  level = c(small_values)
)

read_long_table <- function(table, ...) sync_data(table, "id", "day", "name", "level", ...)

test_that("rows and variables in any order give the same fit", {
  rows <- withr::with_seed(1, sample(nrow(small_table)))
  fit <- quick_fit(sync_data(small_table[rows, c(1:2, 16:3)], "id", "day"))
  expect_same_fit(fit, base_fit)
  expect_equal(unname(fitted(fit)[, 14:1]), unname(fitted(base_fit)[rows, ]), tolerance = 1e-6)
  expect_same_fit(
    quick_fit(read_long_table(long_table[withr::with_seed(1, sample(nrow(long_table))), ])),
    base_fit
  )
})

test_that("ids are kept as given and told apart", {
  index <- small$data$subject
  for (ids in list(1e5 * 1:24, factor(letters[24:1]), c("007", "7", 1:22 + 10))) {
    fit <- quick_fit(small_data(subject = ids[index]))
    expect_same_fit(fit, base_fit)
    expect_setequal(factor_scores(fit)$subject, ids)
    expect_identical(class(factor_scores(fit)$subject), class(ids))
    expect_equal(predict(fit, ids[2], 0.5), predict(base_fit, "subject_2", 0.5), tolerance = 1e-6)
  }
  expect_identical(subject_names(small_data(subject = 1e5 * index))[1], "100000")
})

test_that("time in any unit gives the same fit, in that unit", {
  units <- list(
    function(t) 365 * t - 400, function(t) 1e-6 * t, function(t) as.Date("2020-03-01") + 50 * t,
    function(t) as.POSIXct("2020-03-01", tz = "UTC") + 1e7 * t,
    function(t) as.difftime(9 * t, units = "weeks")
  )
  for (unit in units) {
    fit <- quick_fit(small_data(time = unit(small_time)))
    expect_same_fit(fit, base_fit)
    expect_equal(fit$time_g, unit(base_fit$time_g))
    expect_equal(eigenfunctions(fit)$time[1:21], unit(base_fit$time_g))
    expect_equal(
      predict(fit, "subject_1", unit(0.5)), predict(base_fit, "subject_1", 0.5), tolerance = 1e-6
    )
    expect_s3_class(ggplot2::ggplot_build(plot(fit, "trajectories"))$plot, "ggplot")
  }
  expect_equal(
    predict(fit, "subject_1", as.difftime(31.5, units = "days")),
    predict(fit, "subject_1", unit(0.5))
  )
  expect_error(predict(base_fit, "subject_1", Sys.Date()), "Date")
})

test_that("times as labels are refused by name", {
  for (day in list(paste0("D", small_time), factor(small_time))) {
    expect_error(sync_data(replace(small_table, "day", list(day)), "id", "day"), "`day`")
  }
  expect_error(small_data(time = replace(small_time, 1, Inf)), "infinite")
})

test_that("time_range sets the domain", {
  expect_equal(range(quick_fit(small_data(time_range = c(-1, 2)))$time_g), c(-1, 2))
  expect_error(small_data(time_range = c(0.5, 1)), "must cover")
  expect_error(small_data(time_range = 1), "two increasing")
})

test_that("two samples at one time are replicates in every form", {
  expect_equal(sum(sync_data(small_table[c(1, 1:20), ], "id", "day")$used), 21)
  again <- transform(long_table[long_table$day == small_time[1], ], level = level + 1)
  data <- read_long_table(rbind(long_table, again))
  expect_equal(data$values, rbind(small_values, small_values[1, ] + 1))
})

test_that("unusable visits are left out with one message, and keep their rows", {
  table <- small_table
  table$day[1:2] <- NA
  table$id[3] <- ""
  table[4, -(1:2)] <- NA
  messages <- capture_messages(data <- sync_data(table, "id", "day"))
  expect_length(messages, 1)
  expect_match(messages, "4 visits: 1 with no subject, 2 with no time, 1 with no value")
  fit <- quick_fit(data)
  expect_same_fit(fit, quick_fit(sync_data(table[-(1:4), ], "id", "day")))
  expect_equal(impute(fit)[-4, ], small_values[-4, ])
  expect_equal(impute(fit)[4, ], predict(fit, table$id[4], table$day[4])[1, ])
})

test_that("infinite values and text are errors that show the cause", {
  expect_error(small_data(replace(small_values, cbind(2, 5), log(0))), "variable_5")
  for (text in c("1,5", "<LOD")) {
    table <- small_table
    table$variable_4[7] <- text
    expect_error(sync_data(table, "id", "day"), paste0("variable_4.*", text))
    expect_error(small_data(as.matrix(table[-(1:2)])), paste0("variable_4.*", text))
    expect_error(
      read_long_table(transform(long_table, level = replace(level, 9, text))),
      paste0("level.*", text)
    )
  }
  expect_error(
    sync_data(transform(small_table, variable_2 = factor(variable_2)), "id", "day"), "variable_2"
  )
})

test_that("other columns become annotations, and that is said", {
  table <- cbind(
    small_table, arm = c("a", "b")[1 + small$data$subject %% 2], age = small$data$subject
  )
  table$note <- ifelse(small_time > 0.5, "late", "early")
  expect_message(data <- sync_data(table, "id", "day", annotations = "age"), "\"arm\", \"note\"")
  expect_identical(data$values, small_values)
  expect_equal(data$annotations$age, as.integer(sub("subject_", "", data$subjects)))
  expect_identical(data$visit_annotations$note, table$note)
  expect_message(chosen <- sync_data(table, "id", "day", variables = colnames(small_values)), "age")
  expect_identical(chosen, data)
  expect_output(
    print(data), "24 subjects, 1.. visits, 14 variables.*day.*0% of cells.*arm, age, note"
  )
  expect_error(test_association(quick_fit(data), "note"), "changes within")
})

test_that("row numbers saved by write.csv() are not a variable", {
  text <- capture.output(write.csv(small_table))
  expect_message(data <- sync_data(read.csv(text = text), "id", "day"), "not modelled: \"X\"")
  expect_equal(data$values, small_values)
  expect_error(sync_data(small_table[1:2], "id", "day"), "no variables")
})

test_that("a table of annotations is aligned by id", {
  labels <- data.frame(id = paste0("subject_", 25:2), rank = 25:2)
  expect_message(data <- sync_data(small_table, "id", "day", annotations = labels), "subject_1\"")
  expect_equal(data$annotations$rank[match(c("subject_1", "subject_7"), data$subjects)], c(NA, 7))
  expect_error(sync_data(small_table, "id", "day", annotations = labels[c(2, 2), ]), "several rows")
  expect_error(sync_data(small_table, "id", "day", annotations = labels[1, ]), "No id")
  expect_error(sync_data(small_table, "id", "day", annotations = labels["rank"]), "ids")
})

test_that("a matrix the wrong way round suggests transposing", {
  expect_error(small_data(t(small_values)), "transpose")
  expect_error(sync_data(small_table, "id", "week"), "week")
  expect_error(sync_data(small_table, "id", "day", varaibles = 1), "varaibles")
})

test_that("variable names are kept, and duplicates named", {
  names <- c("IL-6 (pg/mL)", "\u03b2-actin", "1a", "CRP", "CRP", letters[1:9])
  table <- setNames(small_table, c("id", "day", names))
  expect_message(data <- sync_data(table, "id", "day"), "\"CRP\"")
  fit <- quick_fit(data)
  expect_identical(rownames(fit$B_hat), make.unique(names))
  expect_identical(colnames(predict(fit, variables = names[1:2])), names[1:2])
})

test_that("tibbles, data tables, integers and SummarizedExperiments are read alike", {
  expected <- sync_data(small_table, "id", "day")
  counts <- round(small_values)
  expect_identical(small_data(`mode<-`(counts, "integer")), small_data(counts))
  skip_if_not_installed("tibble")
  expect_identical(sync_data(tibble::as_tibble(small_table), "id", "day"), expected)
  skip_if_not_installed("data.table")
  expect_identical(sync_data(data.table::as.data.table(small_table), "id", "day"), expected)
  expect_identical(read_long_table(data.table::as.data.table(long_table)), expected)
  skip_if_not_installed("SummarizedExperiment")
  experiment <- SummarizedExperiment::SummarizedExperiment(
    list(counts = t(counts), log = t(small_values)),
    colData = cbind(small_table[1:2], age = small$data$subject)
  )
  data <- sync_data(experiment, "id", "day", assay = "log", annotations = "age")
  expect_equal(data$values, expected$values, ignore_attr = TRUE)
  expect_named(data$annotations, "age")
})

test_that("lists are matched by name, and may lack variables", {
  lists <- small_lists()
  lists$Y[[2]] <- rev(lists$Y[[2]])
  lists$Y[[3]]$variable_5 <- NULL
  lists$Y[[4]]["variable_6"] <- list(NULL)
  expected <- small_values
  expected[small$data$subject == 3, 5] <- NA
  expected[small$data$subject == 4, 6] <- NA
  expect_same_fit(
    quick_fit(rev(lists$time), lists$Y), quick_fit(small_data(expected, time_range = 0:1))
  )
  expect_equal(
    range(quick_fit(lapply(lists$time, `*`, 50), lists$Y)$time_g), 50 * range(small_time)
  )
})

test_that("each variable may have its own times", {
  values <- replace(small_values, withr::with_seed(1, runif(length(small_values))) < 0.3, NA)
  lists <- small_lists(values)
  times <- Map(
    function(time, series) lapply(series, function(y) rev(time[!is.na(y)])), lists$time, lists$Y
  )
  Y <- lapply(lists$Y, lapply, function(y) rev(y[!is.na(y)]))
  fit <- quick_fit(times, Y, bool_scale = FALSE)
  expect_same_fit(fit, quick_fit(lists$time, lists$Y, bool_scale = FALSE))
  expect_equal(fit$Y, Y)
})

test_that("faults in lists name the subject and variable", {
  lists <- small_lists()
  with_series <- function(series) {
    lists$Y[[3]][[2]] <- series
    quick_fit(lists$time, lists$Y)
  }
  expect_error(with_series(1), "variable_2.*subject_3.*1 value")
  expect_error(with_series(factor(lists$Y[[3]][[2]])), "variable_2.*subject_3.*factor")
  expect_error(quick_fit(lists$time[-1], lists$Y), "23 subjects")
  expect_error(quick_fit(lapply(lists$time, factor), lists$Y), "time_obs")
  expect_error(quick_fit(lists$time, replace(lists$Y, 2, list(list(1)))), "subject_2")
})
