library(testthat)
library(bayesSYNC)

test_check("bayesSYNC")
