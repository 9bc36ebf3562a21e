# The stand-in for a list with too many vectors to be a base list: the subjects of
# a field such as `list_Y_hat`, or one subject's variables.
#
# It is a function underneath. `for` ignores methods, so over a list it would walk
# the internals and give a wrong answer; over a function it is an error. Its parts
# are plain data, so one that was assigned into a fit can be saved with it.

# Parts of up to this many numbers are base lists.
plain_numbers <- 2.5e5
# So is a subject taken by `[[` with up to this many variables, whose cells then
# cost less than one of its curves.
plain_variables <- 500

# `parts` has the `fit` and `field`; the `subject`, if the elements are variables;
# the elements' `names` and `positions`; `edits`, named by the element's place;
# and `memo`, an environment for what has been computed.
lazy_list <- function(parts) structure(no_call, class = "sync_list", parts = parts)

no_call <- as.function(list(NULL), baseenv())

parts_of <- function(x) attr(x, "parts")

per_cell_field <- function(fit, field) {
  subjects <- subject_names(fit$data)
  fit[deferred_fields] <- NULL # an edited field would be carried along, nested ever deeper
  plain_if_small(lazy_list(list(
    fit = fit, field = field, names = subjects, positions = seq_along(subjects),
    memo = new.env(parent = emptyenv())
  )))
}

# The numbers in each element.
element_size <- function(parts) {
  data <- parts$fit$data
  per_vector <- if (parts$field == "Y") nrow(data) / length(data$subjects) else parts$fit$n_g
  as.double(per_vector) * if (is.null(parts$subject)) ncol(data) else 1
}

plain_if_small <- function(x) {
  parts <- parts_of(x)
  if (length(x) * element_size(parts) > plain_numbers) x else lazy_elements(parts, one = TRUE)
}

remembered <- function(memo, key, value) memo[[key]] <- memo[[key]] %||% value

reader_of <- function(parts, i) {
  remembered(parts$memo, paste("reader", i), curve_reader(
    parts$fit, parts$field, i, remembered(parts$memo, "splines", grid_basis(parts$fit, parts$field))
  ))
}

# `one`: the caller may want only one of the subject's vectors, so each can wait.
subject_element <- function(parts, i, one) {
  if (parts$field == "Y") {
    memo <- if (one) parts$memo else new.env()
    return(remembered(memo, paste("series", i), subject_series(parts$fit, i, one)))
  }
  names <- variable_names(parts$fit$data)
  if (element_size(parts) > plain_numbers && !(one && length(names) <= plain_variables)) {
    own <- list(subject = i, names = names, positions = seq_along(names))
    return(lazy_list(c(parts[c("fit", "field", "memo")], own)))
  }
  force(i)
  if (one) {
    return(deferred_list(names, parts$fit$n_g, function(j) reader_of(parts, i)(j)))
  }
  curves <- matrix(reader_of(parts, i)(seq_along(names)), ncol = length(names))
  stats::setNames(matrix_columns(curves), names)
}

lazy_element <- function(place, parts, one) {
  edit <- parts$edits[[as.character(place)]]
  if (!is.null(edit)) {
    edit$value
  } else if (is.null(parts$subject)) {
    subject_element(parts, parts$positions[place], one)
  } else {
    reader_of(parts, parts$subject)(parts$positions[place])
  }
}

lazy_elements <- function(parts, one) {
  stats::setNames(lapply(seq_along(parts$positions), lazy_element, parts, one), parts$names)
}

lazy_places <- function(x, i) {
  if (is.factor(i)) i <- as.integer(i)
  places <- if (is.character(i)) match(i, names(x)) else seq_along(x)[i]
  if (anyNA(places)) fail("argument", "Subscript ", listed(i[is.na(places)]), " is out of bounds.")
  places
}

#' @export
length.sync_list <- function(x) length(parts_of(x)$positions)

#' @method lengths sync_list
#' @export
lengths.sync_list <- function(x, use.names = TRUE) vapply(x, length, 1L, USE.NAMES = use.names)

#' @export
names.sync_list <- function(x) parts_of(x)$names

#' @export
`names<-.sync_list` <- function(x, value) {
  parts <- parts_of(x)
  parts["names"] <- list(names(stats::setNames(parts$positions, value)))
  lazy_list(parts)
}

#' @export
`[[.sync_list` <- function(x, i, ...) {
  if (length(i) > 1) {
    return(x[[i[1]]][[i[-1]]])
  }
  if (is.character(i) && !i %in% names(x)) {
    return(NULL)
  }
  place <- lazy_places(x, i)
  if (length(place) != 1) fail("argument", "`[[` needs one name or position.")
  lazy_element(place, parts_of(x), one = TRUE)
}

#' @export
`$.sync_list` <- function(x, name) x[[name]]

#' @export
`[.sync_list` <- function(x, i) {
  parts <- parts_of(x)
  places <- if (missing(i)) seq_along(x) else lazy_places(x, i)
  edited <- which(places %in% names(parts$edits))
  parts$edits <- stats::setNames(as.list(parts$edits)[as.character(places[edited])], edited)
  parts[c("names", "positions")] <- list(parts$names[places], parts$positions[places])
  plain_if_small(lazy_list(parts))
}

#' @export
`[[<-.sync_list` <- function(x, i, value) {
  if (length(i) > 1) {
    x[[i[1]]][[i[-1]]] <- value
    return(x)
  }
  x[i] <- if (!is.null(value)) list(value)
  x
}

#' @export
`$<-.sync_list` <- function(x, name, value) `[[<-`(x, name, value)

# A base list of the places takes the assignment first, and so decides how it
# recycles, appends and deletes.
#' @export
`[<-.sync_list` <- function(x, i, value) {
  parts <- parts_of(x)
  slots <- stats::setNames(as.list(seq_along(x)), names(x))
  slots[as.integer(names(parts$edits))] <- parts$edits
  slots[i] <- if (!is.null(value)) lapply(as_ordinary(value), function(v) list(value = v))
  kept <- vapply(slots, is.integer, NA, USE.NAMES = FALSE)
  parts$edits <- stats::setNames(lapply(slots[!kept], as.list), which(!kept))
  positions <- replace(rep(NA, length(slots)), kept, parts$positions[unlist(slots[kept])])
  parts[c("names", "positions")] <- list(names(slots), positions)
  lazy_list(parts)
}

#' @export
as.list.sync_list <- function(x, ...) {
  parts <- parts_of(x)
  if (element_size(parts) <= plain_numbers) check_list_memory(x)
  lazy_elements(parts, one = FALSE)
}

#' @export
as.data.frame.sync_list <- function(x, ...) as.data.frame(materialise(x), ...)

check_list_memory <- function(x) {
  check_memory(
    length(x) * element_size(parts_of(x)), paste("This list of", counted(length(x), "element"))
  )
}

# Base lists all the way down.
materialise <- function(x) {
  if (inherits(x, "sync_list")) check_list_memory(x)
  if (inherits(x, "sync_list") || is.list(x)) lapply(x, materialise) else x
}

#' @method unlist sync_list
#' @export
unlist.sync_list <- function(x, recursive = TRUE, use.names = TRUE) {
  elements <- if (recursive) materialise(x) else lapply(x, as_ordinary)
  unlist(elements, recursive, use.names)
}

as_ordinary <- function(x) if (inherits(x, "sync_list")) as.list(x) else x

#' @export
c.sync_list <- function(...) do.call(c, lapply(list(...), as_ordinary))

#' @export
print.sync_list <- function(x, ...) {
  cat(
    "<list of ", big_number(length(x)), ", computed on access> ", listed(names(x), 4), "\n",
    sep = ""
  )
  invisible(x)
}

#' @export
str.sync_list <- function(object, ...) {
  cat(" ")
  print(object)
  invisible()
}
