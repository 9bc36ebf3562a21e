# The data from which the page's script draws and fills its tables. inst/report/data.js describes
# them. Positions count from 0, among the fitted variables.

most_page_bytes <- 4.7e6
most_drawn_samples <- 3000
most_listed_loadings <- 60000
most_listed_sets <- 300

# Numbers as whole steps of one or two `bytes` on some `scale`, in base 64. The last step is NA.
packed <- function(x, scale = "linear", bytes = 2) {
  x <- switch(scale, linear = x, log = log(pmax(x, 1e-300)), asinh = asinh(1e9 * x))
  ends <- if (any(is.finite(x))) range(x, finite = TRUE) else c(0, 0)
  step <- diff(ends) / (256^bytes - 2)
  if (all(x == round(x), na.rm = TRUE) && step <= 1) step <- 1
  steps <- as.integer(ifelse(is.finite(x), round((x - ends[1]) / max(step, 1e-300)), 256^bytes - 1))
  raw <- as.raw(if (bytes == 1) steps else rbind(steps %% 256, steps %/% 256))
  list(
    scale = scale, bytes = bytes, low = ends[1], step = step,
    steps = gsub("\n", "", jsonlite::base64_enc(raw), fixed = TRUE)
  )
}

# Text with few distinct values, as their `names` and a code for each entry.
coded <- function(x) {
  names <- if (is.factor(x)) levels(x) else unique(x[!is.na(x)])
  codes <- packed(match(x, names) - 1, bytes = 1 + (length(names) > 250))
  list(names = I(as.character(names)), codes = codes)
}

# "<" is escaped, so that no name can end the script.
as_json <- function(x) {
  json <- jsonlite::toJSON(x, auto_unbox = TRUE, digits = I(9), null = "null", na = "null")
  gsub("<", "\\u003c", json, fixed = TRUE)
}

# `room` is what the page has left, in bytes.
page_data <- function(findings, room) {
  fit <- findings$fit
  columns <- fitted_variables(fit)
  labels <- variable_labels(fit$data, columns)
  tests <- Filter(length, lapply(findings$analyses, `[[`, "tests"))
  scales <- value_axes(with_tested_depths(fit$data), columns)
  data <- list(
    variables = list(
      name = I(full_names(labels)), label = if (!is.null(labels[["label"]])) I(shown_names(labels)),
      axis = packed(scales$axis - 1)
    ),
    axes = scales$axes, time = time_scale(findings),
    terms = unlist(lapply(tests, term_data), FALSE) %||% list(), factors = factor_data(findings),
    waves = wave_data(findings, labels), sets = set_data(findings)
  )
  data <- c(data, sample_data(findings, columns, scales, room / 4))
  if (length(tests) > 0) {
    data$courses <- course_data(tests[[1]], scales, room - nchar(as_json(data), "bytes"))
  }
  as_json(data)
}

# The `axes` on which values are drawn, the `axis` of each of some columns, and the `gain` that
# turns a count's rate into what is drawn.
value_axes <- function(data, columns) {
  binary <- holds_binary(data)[columns]
  view <- view_of(data)[columns]
  axis <- pair_codes(view, binary)
  first <- which(!duplicated(axis))
  axes <- Map(view[first], binary[first], f = function(view, binary) {
    family <- if (binary) "binary" else view_families(data)[view]
    depth <- if (family %in% count_families) stats::median(data$depth[, view], na.rm = TRUE) else 1
    gain <- if (family == "proportions") 100 else depth
    list(log = family %in% count_families, gain = gain, least = gain / depth / 2, title = c(
      gaussian = "Value", counts = "Reads at median depth", proportions = "Per cent",
      intensities = "log2 intensity", log_intensities = "Log intensity", fractions = "Log odds",
      binary = "Share with a yes"
    )[[family]])
  })
  list(axes = axes, axis = axis, gain = vapply(axes, `[[`, 1, "gain")[axis])
}

# Where some times are drawn, from 0 to 1.
time_places <- function(data, time) signif(curve_time(data_outline(data), time), 4)

time_scale <- function(findings) {
  data <- findings$fit$data
  times <- telling_times(data)
  list(title = time_title(data), at = I(time_places(data, times)), text = I(time_text(times, data)))
}

term_data <- function(tests) {
  phrases <- term_phrases(tests$tested)
  lapply(names(phrases), function(term) {
    own <- tests$tests[tests$tests$term == term, ]
    own <- own[match(full_names(tests$variables), full_names(own)), ]
    times <- sort(unique(as.double(own$peak_time)))
    list(
      name = term, phrase = phrases[[term]], p = packed(own$p_value, "log"),
      adjusted = packed(own$p_adjusted, "log"), estimate = packed(own$estimate, "asinh"),
      expected = packed(own$expected, "asinh"), contrast = coded(own$contrast),
      time = coded(factor(as.double(own$peak_time), times, time_text(times, tests$data)))
    )
  })
}

# The label of the tests by whose groups courses are drawn; NULL if none will do.
drawn_label <- function(tests) {
  groupings <- Filter(is_grouping, tests$model$frame)
  first_grouping(lapply(groupings, factor))
}

# Each variable's mean in each group, with the model's 95% margin, as shares of its own range. There
# are as many times as the `room` allows.
course_data <- function(tests, scales, room) {
  model <- tests$model
  regression <- tests$regression
  label <- drawn_label(tests)
  groups <- if (is.null(label)) list(everyone) else level_comparisons(model, label)
  p <- length(regression$view)
  bytes <- 1 + (p < 3000)
  times <- claim_times(tests)
  times <- times[
    spaced_out(length(times), max((room / p - 12) %/% (2.7 * bytes * length(groups)), 2))
  ]
  answer <- answer_contrasts(model, regression, wanted_contrasts(model, groups, times))
  estimate <- answer$estimate + log(scales$gain)
  margin <- stats::qt(0.975, pmax(regression$scale_df, 1)) *
    sqrt(regression$gain * answer$model + answer$doubt)
  low <- do.call(pmin, c(matrix_columns(estimate - margin), na.rm = TRUE))
  span <- do.call(pmax, c(matrix_columns(estimate + margin), na.rm = TRUE)) - low
  list(
    label = label, groups = I(vapply(groups, `[[`, "", "name")),
    at = I(signif(curve_time(model$outline, times), 4)),
    low = I(round(low / 10^floor(log10(span) - 2)) * 10^floor(log10(span) - 2)),
    span = packed(span, "log"), estimate = packed(t((estimate - low) / span), bytes = bytes),
    margin = packed(t(margin / span), bytes = bytes)
  )
}

factor_data <- function(findings) {
  table <- shown_factors(findings)
  fit <- findings$fit
  columns <- fitted_variables(fit)
  loadings <- standardised_loadings(fit$posterior, findings$q) * (fit$ppi[, findings$q] >= 0.5)
  loadings <- loadings[columns, , drop = FALSE]
  least <- zero_unknown(sort(abs(loadings), TRUE)[most_listed_loadings + 1])
  lapply(seq_len(NROW(table)), function(k) {
    name <- findings$table$factor[k]
    own <- loadings[, match(name, names(findings$q))]
    members <- utils::head(order(-abs(own)), sum(abs(own) > least))
    list(
      name = name, cells = as.list(table[k, -1]), size = sum(own != 0), members = I(members - 1),
      loadings = packed(fit$B_hat[columns[members], name], "asinh")
    )
  })
}

wave_data <- function(findings, labels) {
  waves <- time_waves(findings)
  table <- wave_table(findings)
  place <- function(time) time_places(findings$fit$data, time)
  lapply(seq_len(NROW(table)), function(k) {
    name <- table$wave[k]
    courses <- waves$courses[waves$courses$wave == name, ]
    members <- match(full_names(waves$members)[waves$members$wave == name], full_names(labels))
    list(
      name = name, title = table$leading_variables[k], members = I(members - 1),
      label = waves[["group_label"]], groups = I(unique(waves$places$group)),
      group = I(match(courses$group, unique(waves$places$group)) - 1), at = I(place(courses$time)),
      estimate = I(signif(courses$estimate, 3))
    )
  })
}

set_data <- function(findings) {
  table <- set_table(findings)
  lapply(seq_len(NROW(table)), function(k) {
    members <- findings$set_members[[table$set[k]]]
    list(name = table$set[k], cells = as.list(table[k, -1]), members = I(members - 1))
  })
}

# The `samples` and the `findings`. Single values are there for the variables that findings name,
# and with `identify` for as many more as the `room` allows. No order of the samples tells whose
# they are.
sample_data <- function(findings, columns, scales, room) {
  data <- with_tested_depths(findings$fit$data)
  used <- which(data$used)
  rows <- order(data$time[used], rowSums(data$values[used, columns[1], drop = FALSE]))
  rows <- rows[spaced_out(length(rows), most_drawn_samples)]
  shown <- unique(as.integer(unlist(lapply(findings$claims, `[[`, "quoted"))))
  tests <- Find(length, lapply(findings$analyses, `[[`, "tests"))
  if (findings$identify) {
    ranked <- match(full_names(tests$tests), full_names(tests$variables))
    shown <- union(
      shown, utils::head(union(ranked, seq_along(columns)), room %/% (2.7 * length(rows) + 90))
    )
  }
  values <- lapply(stats::setNames(shown, shown - 1), function(k) {
    x <- data$values[used[rows], columns[k]]
    if (!holds_counts(data)[columns[k]]) {
      return(packed(x))
    }
    packed(x / c(depth_of(data, used[rows], columns[k])) * scales$gain[k], "asinh")
  })
  label <- if (!is.null(tests)) drawn_label(tests)
  group <- if (is.null(label)) rep("average", length(used)) else visit_groups(data, label)
  list(
    samples = list(
      at = packed(time_places(data, data$time[used[rows]])), group = coded(group[rows]),
      label = label,
      subject = if (findings$identify) I(subject_names(data)[data$subject[used[rows]]]),
      values = if (length(values) > 0) values else stats::setNames(list(), character())
    ),
    findings = lapply(findings$claims, function(claim) {
      groups <- claim_groups(claim)
      list(
        headline = claim$headline, named = I(claim$quoted - 1),
        members = I(union(claim$quoted, claim[["like"]] %||% claim$own) - 1), label = groups$label,
        group = coded(groups$group[rows]), at = I(time_places(data, claim$times))
      )
    })
  )
}

# At each visit in use, the `group` that a claim is about, and their `label`. For the average
# subject, they are those of a label with few.
claim_groups <- function(claim) {
  model <- claim$analysis$tests$model
  n <- sum(claim$analysis$fit$data$used)
  comparison <- claim$comparison
  few <- Filter(function(x) is_grouping(x) && length(unique(x)) <= 3, model$frame)
  label <- utils::head(sub(between_suffix, "", c(comparison$labels, names(few)), fixed = TRUE), 1)
  if (length(label) == 0) {
    return(list(group = rep("average", n)))
  }
  x <- model$frame[[label]]
  group <- as_groups(if (is.matrix(x)) x[, 1] else x)
  if (!is.null(comparison[["levels"]])) group[!group %in% comparison$levels] <- NA
  if (!is.na(claim$group)) group[model$frame[[comparison$by]] != claim$group] <- NA
  list(label = label, group = group[match(seq_len(n), model$rows)])
}
