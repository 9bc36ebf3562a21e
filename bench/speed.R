# Time and memory, beside the release in out/released, irlba and flashier. Runs the parts named on
# the command line, or all of them.
Sys.setenv(OMP_NUM_THREADS = 1) # unless a job asks for more
source("bench/common.R")
source("bench/jobs.R")
describe_machine()

parts <- commandArgs(TRUE)
if (length(parts) == 0) parts <- c("peers", "real", "simulated", "growth", "tests")
for (part in parts) source(sprintf("bench/speed-%s.R", part))
