#include "bayessync.h"

const char *bsync_status_message(bsync_status status) {
  switch (status) {
  case BSYNC_OK:
    return "no error";
  case BSYNC_ERROR_NULL:
    return "a required pointer is NULL";
  case BSYNC_ERROR_SIZE:
    return "the number of visits, subjects or variables is too small or above its limit";
  case BSYNC_ERROR_SUBJECT:
    return "a subject index is out of range";
  case BSYNC_ERROR_TIME:
    return "a time is missing or outside [0, 1]";
  case BSYNC_ERROR_ONE_TIME:
    return "curves need at least two distinct times";
  case BSYNC_ERROR_INFINITE:
    return "a value is infinite, or too large to square";
  case BSYNC_ERROR_CONSTANT:
    return "a variable has fewer than two distinct values, or varies too little to square";
  case BSYNC_ERROR_SCALE:
    return "centres must be finite, and scales finite and positive";
  case BSYNC_ERROR_RANK:
    return "the number of factors, components or basis functions is out of range";
  case BSYNC_ERROR_KNOTS:
    return "knots must increase from 0 to 1, with each end four times";
  case BSYNC_ERROR_PRIOR:
    return "a prior's parameter is not finite and positive";
  case BSYNC_ERROR_LADDER:
    return "annealing needs a known spacing, a temperature in [1, 2) and at least one step";
  case BSYNC_ERROR_STOPPING:
    return "tolerances must not be negative, and at least one sweep is needed";
  case BSYNC_ERROR_OPTION:
    return "the model, start, kernel or number of threads is not valid";
  case BSYNC_ERROR_STATE:
    return "the model is not started, is started already, or has failed";
  case BSYNC_ERROR_FIELD:
    return "the field is unknown or its length is wrong";
  case BSYNC_ERROR_MEMORY:
    return "out of memory";
  case BSYNC_ERROR_NUMERIC:
    return "the ELBO or an update is not finite; check the scale of the data and of the priors";
  case BSYNC_ERROR_CANCELLED:
    return "cancelled by the callback";
  case BSYNC_ERROR_MODEL:
    return "views, counts, censoring and covariates need the robust model";
  case BSYNC_ERROR_VIEW:
    return "the number of views, a variable's view or a view's family is out of range";
  case BSYNC_ERROR_COUNT:
    return "counts must be whole and not negative, and their depths positive and finite";
  case BSYNC_ERROR_CENSORING:
    return "a cell's censoring is unknown, or it is a count, or a limit's sd is negative";
  case BSYNC_ERROR_COVARIATE:
    return "covariates must be finite, and no more than their limit";
  case BSYNC_ERROR_DESIGN:
    return "a design or a question has a size, an index or a value out of range";
  }
  return "unknown status";
}
