withr::local_options(
  bayesSYNC.kernel = Sys.getenv("BAYESSYNC_KERNEL", "fastest"),
  .local_envir = teardown_env()
)
