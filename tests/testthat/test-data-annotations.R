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
  expect_setequal(test_association(quick_fit(data), "note")$annotation, "note")
})

test_that("a table of annotations is aligned by id", {
  labels <- data.frame(id = paste0("subject_", 25:2), rank = 25:2)
  expect_message(data <- sync_data(small_table, "id", "day", annotations = labels), "subject_1\"")
  expect_equal(data$annotations$rank[match(c("subject_1", "subject_7"), data$subjects)], c(NA, 7))
  expect_error(sync_data(small_table, "id", "day", annotations = labels[c(2, 2), ]), "several rows")
  expect_error(sync_data(small_table, "id", "day", annotations = labels[1, ]), "No id")
  expect_error(sync_data(small_table, "id", "day", annotations = labels["rank"]), "ids")
})

test_that("add_annotations() attaches and replaces labels with no refit", {
  labels <- data.frame(subject = paste0("subject_", 24:1), age = 24:1, group = c("x", "y"))
  fit <- add_annotations(small_fits$paper, labels)
  expect_identical(fit$data$annotations, data.frame(group = c("y", "x"), age = 1:24))
  expect_identical(fit$posterior, small_fits$paper$posterior)
  expect_identical(fit$data, add_annotations(small$data, labels))
  expect_named(factor_scores(fit)[-(1:5)], c("group", "age"))
  expect_error(add_annotations(small_table, labels), "`x`")
  expect_error(add_annotations(fit, "age"), "`table`")
})

test_that("a table with a row per visit is matched by subject and time", {
  visits <- data.frame(small_table[1:2], plate = seq_along(small_time) %% 3, age = per_row(1:24))
  data <- read_small(small_table, annotations = visits[rev(seq_along(small_time)), ])
  expect_identical(data$visit_annotations$plate, visits$plate)
  expect_identical(data$annotations$age[data$subject], visits$age)
  expect_message(partly <- add_annotations(data, visits[-2, ]), "1 visit")
  expect_identical(partly$visit_annotations$plate, replace(visits$plate, 2, NA))
  moved <- add_annotations(data, data.frame(id = data$subjects, plate = 1:24))
  expect_named(moved$annotations, c("age", "plate"))
  expect_length(moved$visit_annotations, 0)
  expect_error(add_annotations(data, rbind(visits, transform(visits[1, ], plate = 9))), "differ")
  expect_error(add_annotations(data, transform(visits, day = day + 5)), "No row")

  rows <- c(1, seq_along(small_time))
  twice <- read_small(small_table[rows, ])
  expect_identical(add_annotations(twice, visits)$visit_annotations$plate, visits$plate[rows])
  runs <- transform(visits[rows, ], plate = seq_along(rows))
  expect_message(
    expect_identical(add_annotations(twice, runs)$visit_annotations$plate, runs$plate), "in order"
  )
})
