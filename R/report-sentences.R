# A claim in words.

with_sentence <- function(claim) {
  labels <- claim$comparison$labels
  body <- if (length(labels) == 0) {
    average_words(claim)
  } else if (is.null(claim$comparison[["levels"]])) {
    slope_words(claim)
  } else if (claim$change) {
    change_words(claim)
  } else {
    gap_words(claim)
  }
  names <- toString(claim$labels)
  about <- if (!is.na(claim$name)) paste("set:", claim$name)
  subject <- if (is_numbered(claim)) {
    paste0(claim$source, " (", paste(c(names, about), collapse = "; "), ")")
  } else {
    paste(c(names, sprintf("(%s)", about)), collapse = " ")
  }
  within <- if (!is.na(claim$group)) {
    paste0(", within ", group_words(claim$comparison$by, claim$group), ",")
  }
  claim$sentence <- paste0(subject, within, " ", body, ".", span_words(claim))
  claim
}

is_numbered <- function(claim) claim$source != claim$term

# A verb in the number of the claim's subject.
verb <- function(claim, stem) {
  if (is_numbered(claim) || length(claim$variables) == 1) {
    switch(stem, are = "is", go = "goes", do = "does", paste0(stem, "s"))
  } else {
    stem
  }
}

moving_verb <- function(claim, change) verb(claim, if (change > 0) "rise" else "fall")

# Such as "by 1.2" or "3.5-fold".
amount_words <- function(claim, x = claim$estimate) {
  text <- function(x) format(signif(x, 2), big.mark = ",", scientific = 4)
  least <- if (claim$bound) "at least "
  if (claim$counts) {
    fold <- exp(abs(x))
    paste0(
      least, if (fold < 2) sprintf("%.2f", fold) else text(fold), "-fold",
      if (claim$shares) " in share"
    )
  } else if (claim$binary) {
    paste("by", text(100 * abs(x)), "percentage points")
  } else {
    paste0("by ", least, text(abs(x)))
  }
}

# A visit goes by its label too, if that stands for time in the formula.
time_words <- function(claim, time = claim$time) {
  model <- claim$analysis$tests$model
  visit <- if (model$basis$kind == "label") {
    colnames(model$time_label)[basis_at(model$basis, curve_time(model$outline, time)) == 1]
  }
  paste0(time_phrase(time, model$outline), sprintf(" (%s)", visit)[length(visit) == 1])
}

group_words <- function(label, level) {
  paste0(label, if (grepl("^([-0-9.]+|TRUE|FALSE)$", level)) " = " else " ", level)
}

stretch_words <- function(claim) {
  paste("from", time_words(claim, claim$baseline), "to", time_words(claim))
}

average_words <- function(claim) {
  paste0(
    moving_verb(claim, claim$estimate), ", most at ", time_words(claim), ": ", amount_words(claim),
    " since ", time_words(claim, claim$baseline)
  )
}

# When a difference is there, and how large. One that lasts has no peak worth the name.
size_words <- function(claim, size = amount_words(claim)) {
  if (!claim$varies) {
    return(paste0(": ", size))
  }
  if (is_lasting(claim)) {
    paste0(" throughout: ", size, " at ", time_words(claim))
  } else {
    paste0(", most at ", time_words(claim), ": ", size)
  }
}

is_lasting <- function(claim) all(claim$course / claim$estimate >= 0.5, na.rm = TRUE)

gap_words <- function(claim) {
  levels <- if (claim$estimate > 0) claim$comparison$levels else rev(claim$comparison$levels)
  paste0(
    verb(claim, "are"), " higher in ", group_words(claim$comparison$labels, levels[1]), " than in ",
    levels[2], size_words(claim)
  )
}

# The group that moves further comes first.
change_words <- function(claim) {
  first <- order(-abs(claim$sides))
  sides <- claim$sides[first]
  clear <- claim$clear[first]
  groups <- claim$comparison$levels[first]
  groups[1] <- group_words(claim$comparison$labels, groups[1])
  amounts <- vapply(sides, amount_words, "", claim = claim)
  moves <- paste(ifelse(sides > 0, "up", "down"), amounts)
  both <- paste0(": ", moves[1], " in ", groups[1], ", and ", moves[2], " in ", groups[2])
  if (!clear[1]) {
    paste0(verb(claim, "change"), " differently ", stretch_words(claim), both)
  } else if (!clear[2]) {
    paste0(
      moving_verb(claim, sides[1]), " ", amounts[1], " in ", groups[1], " ", stretch_words(claim),
      ", but not ", if (prod(sides) > 0) "clearly ", "in ", groups[2]
    )
  } else if (prod(sides) < 0) {
    paste0(verb(claim, "go"), " opposite ways ", stretch_words(claim), both)
  } else {
    paste0(
      moving_verb(claim, sides[1]), " more in ", groups[1], " than in ", groups[2], " ",
      stretch_words(claim), ": ", amounts[1], " against ", sub("^by ", "", amounts[2])
    )
  }
}

# A slope is told over a round step of its label, near the standard deviation. Labels that interact
# go by the name of their contrast.
slope_words <- function(claim) {
  one <- length(claim$comparison$labels) == 1
  step <- if (one) 10^round(-log10(claim$comparison$weights[1])) else 1
  size <- paste0(
    if (claim$estimate > 0) "up " else "down ", amount_words(claim, step * claim$estimate),
    if (one) paste0(" for each ", format(step, scientific = 4), " more")
  )
  if (claim$change) size <- paste0(" in the change ", stretch_words(claim), ": ", size)
  paste0(
    verb(claim, "go"), " with ", if (!one) "the interaction ", claim$contrast,
    if (claim$change) size else size_words(claim, size)
  )
}

# How long the effect lasts: the times around the claim's at which it is half as large or more.
span_words <- function(claim) {
  known <- !is.na(claim$course)
  times <- claim$times[known]
  large <- claim$course[known] / claim$estimate >= 0.5
  run <- cumsum(!large)
  span <- range(which(large & run == run[times == claim$time]))
  what <- if (topic_of(claim) == "") "change" else "difference"
  at <- function(k) time_words(claim, times[k])
  if (!claim$varies) {
    " The formula takes that as the same at all times."
  } else if (is_lasting(claim)) {
    NULL
  } else if (span[1] < span[2]) {
    paste0(" Half that ", what, " or more is there from ", at(span[1]), " to ", at(span[2]), ".")
  } else if (span[2] < length(times)) {
    paste0(" At ", at(span[2] + 1), " under half that ", what, " is left.")
  }
}
