# A formula that is saved with a fit must not carry the frame that it was written in.

# An environment with the `names` that `home` has of its own, and nothing else. A function among
# them gets such an environment too. `copies` pairs the functions seen so far with their copies.
portable_home <- function(home, names = ls(home), copies = new.env()) {
  top <- topenv(home)
  portable <- new.env(parent = top)
  while (!identical(home, top) && !identical(home, emptyenv())) {
    for (name in setdiff(intersect(names, ls(home, all.names = TRUE)), names(portable))) {
      portable[[name]] <- portable_value(home[[name]], copies)
    }
    home <- parent.env(home)
  }
  if (length(portable) > 0) portable else top
}

portable_value <- function(value, copies) {
  if (is.list(value)) {
    return(rapply(value, portable_value, how = "replace", copies = copies))
  }
  if (!rlang::is_closure(value)) {
    return(value)
  }
  key <- rlang::obj_address(value)
  if (is.null(copies[[key]])) {
    home <- environment(value)
    copy <- rlang::zap_srcref(value) # which holds the whole script
    # The copy is known before its environment is filled, as helpers may call each other.
    environment(copy) <- new.env(parent = topenv(home))
    copies[[key]] <- copy
    needed <- portable_home(home, suppressWarnings(codetools::findGlobals(value)), copies)
    parent.env(environment(copy)) <- needed
  }
  copies[[key]]
}
