# Errors, warnings and messages.

fail <- function(...) stop(paste0(...), call. = FALSE)

warn <- function(...) warning(paste0(...), call. = FALSE)
