# A claim in words: a `headline` to read aloud, and its `details`.

with_sentence <- function(claim) {
  kind <- if (length(claim$comparison$labels) == 0) {
    average_words
  } else if (is.null(claim$comparison[["levels"]])) {
    slope_words
  } else if (claim$change) {
    change_words
  } else {
    gap_words
  }
  words <- kind(claim)
  theme <- set_words(claim$theme)
  n <- max(sum(cumsum(nchar(claim$labels) + 2) <= if (nzchar(theme)) 24 else 45), 1)
  unnamed <- if (n + 1 < length(claim$labels)) length(claim$labels) - n else 0
  subject <- and_list(
    if (unnamed > 0) c(claim$labels[1:n], counted(unnamed, "other")) else claim$labels
  )
  within <- if (!is.na(claim$group)) {
    paste0(", within ", group_words(claim$comparison$by, claim$group))
  }
  claim$headline <- paste0(theme, subject, " ", words[1], within)
  claim$details <- paste0(words[2], " (", interval_words(claim), ").", span_words(claim))
  claim$sentence <- paste0(
    claim$headline, ". ", claim$details,
    if (unnamed > 0) paste0(" The others are ", and_list(claim$labels[-(1:n)]), ".")
  )
  claim
}

and_list <- function(x) {
  if (length(x) < 2) x else paste(toString(x[-length(x)]), "and", x[length(x)])
}

# A set's name without its codes, to stand before a headline; "" if it has no words.
set_words <- function(name) {
  name <- sub("^(HALLMARK|REACTOME|KEGG|GO[A-Z]*|WP|BIOCARTA)_|^enriched in ", "", name)
  if (grepl("^[A-Z0-9_]{8,}$", name)) name <- tolower(name)
  name <- trimws(gsub("_", " ", gsub("\\s*\\(([A-Z]+[0-9.:]+|[IVX]+)\\)", "", name)))
  if (!grepl("[[:alpha:]]{4}", name)) {
    return("")
  }
  paste0(sub("^([a-z])(?=[a-z])", "\\U\\1", name, perl = TRUE), ": ")
}

is_numbered <- function(claim) claim$source != claim$term

# A verb in the number of the claim's variables.
verb <- function(claim, stem) {
  if (length(claim$variables) > 1) {
    return(stem)
  }
  switch(stem, are = "is", go = "goes", They = "It", paste0(stem, "s"))
}

moving_verb <- function(claim, change) verb(claim, if (change > 0) "rise" else "fall")

# A size as a number: a fold change, percentage points, or in the data's units.
size_number <- function(claim, x) {
  x <- switch(claim$scale, log = exp(x), log2 = 2^x, chance = 100 * x, x)
  near_one <- startsWith(claim$scale, "log") && x < 2
  if (near_one) sprintf("%.2f", x) else format(signif(x, 2), big.mark = ",", scientific = 4)
}

# Such as "by 1.2" or "3.5-fold".
amount_words <- function(claim, x = claim$estimate, by = "by ") {
  number <- paste0(if (claim$bound) "at least ", size_number(claim, abs(x)))
  switch(claim$scale,
    log = ,
    log2 = paste0(number, "-fold", if (claim$shares) " in share"),
    chance = paste0(by, number, " percentage points"),
    logit = paste0(by, number, " in log odds"),
    paste0(by, number)
  )
}

interval_words <- function(claim) {
  ends <- slope_step(claim) * (abs(claim$estimate) + c(-1, 1) * claim$margin)
  ends <- vapply(ends, size_number, "", claim = claim)
  paste("95% interval", ends[1], if (claim$bound) "or more" else paste("to", ends[2]))
}

# A visit goes by its label too, if that stands for time in the formula.
time_words <- function(claim, time = claim$time) {
  model <- claim$analysis$tests$model
  visit <- if (model$basis$kind == "label") {
    colnames(model$time_label)[basis_at(model$basis, curve_time(model$outline, time)) == 1]
  }
  paste0(time_phrase(time, model$outline), sprintf(" (%s)", visit)[length(visit) == 1])
}

# A level that is a word speaks for itself, and a code needs its label.
group_words <- function(label, level) {
  if (grepl("^([-0-9.]+|TRUE|FALSE|yes|no)$", level, ignore.case = TRUE)) {
    return(paste("those with", label, "=", level))
  }
  if (grepl("[[:alpha:]]{2}", level)) paste("the", level, "group") else paste(label, level)
}

stretch_words <- function(claim) {
  paste("from", time_words(claim, claim$baseline), "to", time_words(claim))
}

# Each of these gives the rest of the headline, and the sentence of the size.

average_words <- function(claim) {
  span <- large_span(claim)
  move <- moving_verb(claim, claim$estimate)
  when <- if (!is.na(span$over)) {
    paste0(" at ", time_words(claim), ", then ", verb(claim, "recover"))
  } else if (span$first < span$last) {
    paste0(" from ", time_words(claim, span$first), " on")
  } else {
    paste0(" by ", time_words(claim))
  }
  c(paste0(move, when), paste(verb(claim, "They"), move, amount_words(claim), stretch_words(claim)))
}

# When a difference is there, in a headline and beside its size.
when_words <- function(claim) {
  if (claim$constant) {
    return(c(" throughout", " at all times"))
  }
  at <- paste(" at", time_words(claim))
  c(if (is_lasting(claim)) " throughout" else paste0(", most", at), at)
}

is_lasting <- function(claim) all(claim$course >= 0.5, na.rm = TRUE)

gap_words <- function(claim) {
  levels <- if (claim$estimate > 0) claim$comparison$levels else rev(claim$comparison$levels)
  groups <- vapply(levels, group_words, "", label = claim$comparison$labels)
  paste0(c(
    paste(verb(claim, "are"), "higher in", groups[1], "than in", groups[2]),
    paste("The gap is", amount_words(claim, by = ""))
  ), when_words(claim))
}

# The group that moves further comes first.
change_words <- function(claim) {
  first <- order(-abs(claim$sides))
  sides <- claim$sides[first]
  clear <- claim$clear[first]
  groups <- vapply(claim$comparison$levels[first], group_words, "", label = claim$comparison$labels)
  move <- moving_verb(claim, sides[1])
  headline <- if (!clear[1] || (!clear[2] && claim$moves[first[2]])) {
    paste(verb(claim, "change"), "differently in", groups[1], "and", groups[2])
  } else if (!clear[2]) {
    paste0(move, " in ", groups[1], ", but not ", if (prod(sides) > 0) "clearly ", "in ", groups[2])
  } else if (prod(sides) < 0) {
    paste(verb(claim, "go"), "opposite ways in", groups[1], "and", groups[2])
  } else {
    paste(move, "more in", groups[1], "than in", groups[2])
  }
  moves <- paste(ifelse(sides > 0, "up", "down"), vapply(sides, amount_words, "", claim = claim))
  moves <- paste(moves, "in", groups)[c(TRUE, clear[2] || !clear[1])]
  c(headline, paste0(
    sub("^f", "F", stretch_words(claim)), ": ", and_list(moves), ". The groups differ ",
    amount_words(claim)
  ))
}

# A slope is told over a round step of its label, near the standard deviation.
slope_step <- function(claim) {
  one <- length(claim$comparison$labels) == 1 && is.null(claim$comparison[["levels"]])
  if (one) 10^round(-log10(claim$comparison$weights[1])) else 1
}

# Labels that interact go by the name of their contrast.
slope_words <- function(claim) {
  one <- length(claim$comparison$labels) == 1
  way <- if (claim$estimate > 0) "up" else "down"
  size <- paste(way, amount_words(claim, slope_step(claim) * claim$estimate))
  if (one) size <- paste(size, "for each", format(slope_step(claim), scientific = 4), "more")
  label <- paste0(if (!one) "the interaction ", claim$contrast)
  if (claim$change) {
    return(c(
      paste(verb(claim, "change"), "differently with", label),
      paste("The change", stretch_words(claim), "goes", size)
    ))
  }
  paste0(c(
    paste(verb(claim, "go"), way, "with", label),
    paste(verb(claim, "They"), verb(claim, "go"), size)
  ), when_words(claim))
}

# The `first` and `last` of the times around the claim's at which the effect is half as large or
# more, and the next, at which it is `over`.
large_span <- function(claim) {
  known <- !is.na(claim$course)
  times <- claim$times[known]
  large <- claim$course[known] >= 0.5 | times == claim$time
  run <- cumsum(!large)
  span <- range(which(large & run == run[times == claim$time]))
  list(first = times[span[1]], last = times[span[2]], over = times[span[2] + 1])
}

span_words <- function(claim) {
  span <- large_span(claim)
  if (!claim$varies) {
    " The formula takes it to be constant."
  } else if (claim$constant || is_lasting(claim)) {
    NULL
  } else if (span$first < span$last) {
    paste0(
      " At least half of that is there from ", time_words(claim, span$first), " to ",
      time_words(claim, span$last), "."
    )
  } else if (!is.na(span$over)) {
    paste0(" By ", time_words(claim, span$over), " less than half is left.")
  }
}
