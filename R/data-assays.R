# Collections of assays, which become views.

is_assay_list <- function(x) {
  load_methods(x, "x")
  inherits(x, "MultiAssayExperiment") || (is.list(x) && !is.object(x) && !is_tximport(x))
}

# Each experiment's samples get the columns of the unit that they come from, and its
# name as `primary`, beside their own.
open_experiments <- function(x, given) {
  map <- as.data.frame(MultiAssayExperiment::sampleMap(x))
  units <- MultiAssayExperiment::colData(x)
  experiments <- as.list(MultiAssayExperiment::experiments(x))
  Map(experiments, names(experiments), f = function(experiment, name) {
    load_methods(experiment, name)
    argument <- function(which) for_view(given[[which]], name, names(experiments), which)
    parts <- open_container(experiment, argument("assay"))
    own <- map[map$assay == name, ]
    primary <- own$primary[match_ids(colnames(parts$values), own$colname)]
    columns <- c(
      table_columns(units[match_ids(primary, rownames(units)), , drop = FALSE]),
      list(primary = primary)
    )
    inner <- if (!is.null(parts$samples)) table_columns(parts$samples)
    design <- unlist(Filter(rlang::is_string, lapply(c("subject", "time"), argument)))
    parts$samples <- list2DF(with_inner_columns(columns, inner, design, name))
    structure(parts, class = "opened_container")
  })
}

# The study's labels win over an experiment's, which are kept beside them if they say anything
# else. The `design` columns belong to the sample, so there the experiment wins.
with_inner_columns <- function(columns, inner, design, view) {
  for (name in setdiff(intersect(names(inner), names(columns)), design)) {
    own <- as.character(inner[[name]])
    placeholder <- name == "group" && all(own == "1") # edgeR's default
    if (!placeholder && !identical(own, as.character(columns[[name]]))) {
      inner[[paste0(name, ".", view)]] <- inner[[name]]
    }
    inner[[name]] <- NULL
  }
  replace(columns, names(inner), inner)
}

# The names of these vectors may as well be those of samples or variables.
has_own_names <- function(argument, views, name) {
  is.atomic(argument) && !all(names(argument) %in% views) &&
    (!is.character(argument) ||
      (name %in% c("subject", "time") && length(argument) > length(views)))
}

# An argument for one view: its entry, if it has one per view, and else the whole.
for_view <- function(argument, view, views, name) {
  one_per_view <- is_plain_list(argument) ||
    (name %in% c("family", "assay", "time_zero") && length(argument) > 1)
  if (is.null(names(argument)) && one_per_view) {
    if (length(argument) != length(views)) {
      fail("argument", "`", name, "` needs an entry for each of ", listed(views), ", or names.")
    }
    names(argument) <- views
  }
  if (is.null(names(argument)) || is_table(argument) || has_own_names(argument, views, name)) {
    return(argument)
  }
  positions_of(names(argument), views, name)
  if (view %in% names(argument)) argument[[view]]
}

# `given` holds the arguments of sync_data() that the caller gave, but `x`.
read_assay_list <- function(x, given) {
  several <- inherits(x, "MultiAssayExperiment")
  assays <- if (several) open_experiments(x, given) else x
  if (is.null(names(assays)) || anyNA(trim_text(names(assays)))) {
    fail("data", "A list of assays needs a name for each. Give nested lists to bayesSYNC() itself.")
  }
  table <- if (is_table(given$annotations)) given$annotations
  nesting <- Filter(function(x) rlang::is_string(x, c(names(table), "")), given["cluster"])
  done_here <- c(
    "time_range", if (!is.null(table)) "annotations", if (several) "assay", names(nesting)
  )
  shared <- given[setdiff(names(given), done_here)]
  data <- sync_views(Map(assays, names(assays), f = function(assay, view) {
    own <- Map(for_view, shared, view, list(names(assays)), names(shared))
    withCallingHandlers(
      do.call(sync_data, c(list(quote(assay)), Filter(Negate(is.null), own))),
      bayesSYNC_error = function(error) {
        fail(
          sub("bayesSYNC_error_", "", class(error)[1]), "In view ", listed(view), ": ",
          conditionMessage(error)
        )
      }
    )
  }))
  if (!is.null(given$time_range)) {
    data$time_range <- range(data$time[data$used])
    data$time_range <- given_domain(given$time_range, data)
  }
  if (is.null(table)) data else with_nesting(add_annotations(data, table), nesting)
}
