# A read-only list whose elements are computed when asked for.
#
# It is a function underneath. `for` ignores methods, so over a list it would
# walk the internals and give a wrong answer; over a function it is an error.

# Parts of up to this many numbers are computed whole, as ordinary lists.
eager_size <- 2.5e5

# `compute(positions)` returns a list of those elements, each of `size` numbers.
lazy_list <- function(names, size, compute) {
  force(names)
  force(size)
  force(compute)
  structure(function() list(names = names, size = size, compute = compute), class = "sync_list")
}

# `whole` may be a remembered version of the same list.
list_on_demand <- function(names, size, compute, whole = identity) {
  x <- lazy_list(names, size, compute)
  if (length(names) * as.double(size) <= eager_size) whole(as.list(x)) else x
}

lazy_positions <- function(x, i) {
  positions <- stats::setNames(seq_along(x), names(x))[i]
  if (anyNA(positions)) fail("Subscript ", listed(i[is.na(positions)]), " is out of bounds.")
  unname(positions)
}

#' @export
length.sync_list <- function(x) length(x()$names)

#' @method lengths sync_list
#' @export
lengths.sync_list <- function(x, use.names = TRUE) vapply(x, length, 1L, USE.NAMES = use.names)

#' @export
names.sync_list <- function(x) x()$names

#' @export
`[[.sync_list` <- function(x, i, ...) {
  if (length(i) > 1) {
    return(x[[i[1]]][[i[-1]]])
  }
  if (is.character(i) && !i %in% names(x)) {
    return(NULL)
  }
  position <- lazy_positions(x, i)
  if (length(position) != 1) fail("`[[` needs one name or position.")
  x()$compute(position)[[1]]
}

#' @export
`$.sync_list` <- function(x, name) x[[name]]

#' @export
`[.sync_list` <- function(x, i) {
  parts <- x()
  positions <- if (missing(i)) seq_along(x) else lazy_positions(x, i)
  list_on_demand(parts$names[positions], parts$size, function(k) parts$compute(positions[k]))
}

#' @export
as.list.sync_list <- function(x, ...) {
  parts <- x()
  if (parts$size <= eager_size) check_list_memory(x)
  if (length(x) == 0) list() else stats::setNames(parts$compute(seq_along(x)), parts$names)
}

check_list_memory <- function(x) {
  check_memory(
    length(x) * as.double(x()$size), paste("This list of", counted(length(x), "element"))
  )
}

# Ordinary lists all the way down.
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
#' @importFrom utils str
str.sync_list <- function(object, ...) {
  cat(" ")
  print(object)
  invisible()
}
