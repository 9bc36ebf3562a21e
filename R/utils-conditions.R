#' Errors, warnings and messages by class
#'
#' Every condition has the class `bayesSYNC_error`, `bayesSYNC_warning` or
#' `bayesSYNC_message`, and one more that adds its kind, such as
#' `bayesSYNC_error_time`. So a script can catch one kind of error, or silence one
#' kind of warning or message and still see the rest.
#'
#' | Kind | It concerns |
#' |---|---|
#' | `argument` | An argument's type or value |
#' | `data` | Values that cannot be read or fitted |
#' | `id` | Ids that are unknown, repeated or do not match |
#' | `time` | Times that cannot be read, are implausible or are outside the domain |
#' | `labels` | Text that was trimmed, corrected or read as numbers, or that differs by case alone |
#' | `annotation` | Columns kept as annotations, and annotations that cannot be used |
#' | `confounded` | A label that `adjust` may have removed, or that another could account for |
#' | `disagreement` | Change within subjects that differs from that between them |
#' | `depth` | Counts whose changes are given as shares of the total |
#' | `metadata` | Modelled columns that look like facts about subjects or samples |
#' | `replicates` | Repeated rows that are copies, or may not be replicates |
#' | `design` | Subjects or baselines that may not be what was meant |
#' | `measurement` | What the values were taken for, or values at a limit |
#' | `codes` | Numbers such as 999 that were taken as missing |
#' | `totals` | Variables that are totals of others |
#' | `mixed` | A feature that is found more often while its share falls, or the reverse |
#' | `survival` | How the times to an event were read |
#' | `assay` | The assay that was taken |
#' | `left_out`, `set_aside` | Rows or columns that are not used; variables that are not fitted |
#' | `matched` | How many names or ids were found |
#' | `ignored` | A setting that has no effect |
#' | `convergence`, `progress` | How a fit ended |
#' | `response` | Factors that hold a response which the mean curves should have |
#' | `fingerprint` | Data that cannot tell whose a sample is |
#' | `no_factor` | A result that is empty as no factor is kept |
#' | `limit` | A request beyond a size limit or the memory |
#' | `object` | A saved object that is damaged, too new or in need of a refit |
#' | `core` | A failure inside the C library |
#'
#' @examples
#' visits <- data.frame(id = "a", day = c(0, 7, NA), IL6 = 1:3)
#' suppressMessages(sync_data(visits, "id", "day"), classes = "bayesSYNC_message_left_out")
#' tryCatch(sync_data(visits, "id", "week"), bayesSYNC_error_argument = conditionMessage)
#' @name bayesSYNC-conditions
NULL

# The pieces are pasted, and are never formatted: braces and spaces in a user's text stay.
raise <- function(signal, type, kind, pieces, ...) {
  signal(
    as_utf8(do.call(paste0, pieces)),
    class = paste0("bayesSYNC_", type, c(paste0("_", kind), "")), ..., use_cli_format = FALSE
  )
}

fail <- function(kind, ...) raise(rlang::abort, "error", kind, list(...), call = NULL)

warn <- function(kind, ...) raise(rlang::warn, "warning", kind, list(...))

inform <- function(kind, ...) raise(rlang::inform, "message", kind, list(...))

# Programs get the text whole; only the console wraps it.
#' @export
conditionMessage.bayesSYNC_error <- function(c) unname(c$message)
