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

test_that("a table of annotations is aligned by id", {
  labels <- data.frame(id = paste0("subject_", 25:2), rank = 25:2)
  expect_message(data <- sync_data(small_table, "id", "day", annotations = labels), "subject_1\"")
  expect_equal(data$annotations$rank[match(c("subject_1", "subject_7"), data$subjects)], c(NA, 7))
  expect_error(sync_data(small_table, "id", "day", annotations = labels[c(2, 2), ]), "several rows")
  expect_error(sync_data(small_table, "id", "day", annotations = labels[1, ]), "No id")
  expect_error(sync_data(small_table, "id", "day", annotations = labels["rank"]), "ids")
})
