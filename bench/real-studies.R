# Real studies, each from its files to a sync_data. `file(...)` reads one of a study's.

real_studies <- list(
  radboud = function(file) {
    lod <- file("lod.csv")
    visits <- file("visits.csv")
    panels <- sapply(unique(lod$view), simplify = FALSE, function(panel) {
      x <- file(paste0("data_", panel, ".csv.gz"))
      rows <- match(paste(x$subject, x$time), paste(visits$subject, visits$time))
      batch <- visits[rows, paste0("batch_", panel)]
      own <- lod[lod$view == panel, ]
      limits <- tapply(own$lod, own[c("batch", "variable")], min)[as.character(batch), ]
      sync_data(x, "subject", "time", lower_limit = `rownames<-`(limits, NULL))
    })
    visits$batch <- factor(visits$batch_inflammation)
    add_annotations(
      add_annotations(sync_views(panels), file("subjects.csv")),
      visits[c("subject", "time", "batch")]
    )
  },
  cmipb2021 = function(file) {
    lod <- file("lod.csv")
    views <- sapply(c("olink", "antibody", "cells"), simplify = FALSE, function(view) {
      x <- file(paste0("data_", view, ".csv.gz"))
      x[-(1:2)] <- log(x[-(1:2)] + (view == "cells") * 0.01)
      limit <- function(side) {
        if (view %in% lod$view) log(setNames(lod[[side]], lod$variable))[lod$view == view]
      }
      sync_data(x, "subject", "time", lower_limit = limit("lod"), upper_limit = limit("upper"))
    })
    add_annotations(sync_views(views), file("subjects.csv"))
  },
  gingivitis = function(file) {
    sites <- c(saliva = "saliva", tongue = "tongue", plaque = "upper_jaw_interproximal")
    views <- lapply(sites, function(site) {
      sync_data(file(paste0("data_", site, ".csv.gz")), "subject", "time", family = "counts")
    })
    x <- file("data_metabolome.csv.gz")
    x[-(1:2)] <- log(replace(x[-(1:2)], is.na(x[-(1:2)]), 0))
    x <- x[colSums(x > -Inf) > 0]
    least <- vapply(x[-(1:2)], function(values) min(values[is.finite(values)]), 1)
    views$metabolome <- sync_data(x, "subject", "time", lower_limit = least - 0.01)
    add_annotations(sync_views(views), transform(file("subjects.csv"), RFgroup = ordered(RFgroup)))
  },
  digiulio = function(file) {
    data <- sync_data(file("data.csv.gz"), "subject", "time", family = "counts")
    data <- add_annotations(data, file("subjects.csv")[c("subject", "preterm", "race")])
    add_annotations(
      data, transform(file("visits.csv"), CST = factor(CST))[c("subject", "time", "CST")]
    )
  },
  tomkovich = function(file) {
    data <- sync_data(
      file("data.csv.gz"), "subject", "time", family = "counts", depth = "total",
      annotations = file("subjects.csv"), cluster = "cage"
    )
    data[, colMeans(data$values > 0) > 0.05]
  },
  lundell = function(file) {
    table <- cbind(file("visits.csv")["diet"], file("data.csv.gz"))
    sync_data(table, "subject", "time", period = "diet")
  },
  motrpac = function(file) {
    sync_data(file("data_prot.csv.gz"), "subject", "time", annotations = file("subjects.csv"))
  },
  farmm = function(file) {
    shares <- file("data.csv.gz")
    taxa <- shares[-(1:2)][colMeans(shares[-(1:2)] > 0) > 0.1]
    sync_data(
      round(1e5 * as.matrix(taxa)), shares$subject, shares$time, family = "counts",
      depth = "total", annotations = file("subjects.csv")
    )
  },
  yan = function(file) {
    sync_data(file("data.csv.gz"), "subject", "time", annotations = file("subjects.csv"))
  },
  zohar = function(file) {
    sync_data(file("data.csv.gz"), "subject", "time", annotations = file("subjects.csv"))
  },
  demichev = function(file) {
    sync_data(file("data.csv.gz"), "subject", "time", annotations = file("subjects.csv"))
  },
  fission = function(file) {
    sync_data(
      file("data.csv.gz"), "subject", "time", family = "counts", annotations = file("subjects.csv")
    )
  },
  hmp2 = function(file) {
    views <- sapply(c("species", "pathwayDNA", "pathwayRNA"), simplify = FALSE, function(view) {
      x <- file(paste0("data_", view, ".csv.gz"))
      least <- vapply(x[-(1:2)], function(values) min(values[values > 0], na.rm = TRUE), 1)
      x[-(1:2)] <- log(x[-(1:2)])
      sync_data(x, "subject", "time", lower_limit = log(least) - 0.01)
    })
    add_annotations(add_annotations(sync_views(views), file("subjects.csv")), file("visits.csv"))
  }
)

# The transcriptomes. huang comes with qusage, so it needs no external data.
transcriptomes <- list(
  huang = function() {
    flu <- new.env()
    utils::data("fluExample", package = "qusage", envir = flu)
    sheet <- flu$flu.meta
    labels <- unique(data.frame(subject = sheet$Subject, group = sheet$Condition))
    sync_data(t(flu$eset.full), sheet$Subject, sheet$Hours.Numeric, annotations = labels)
  },
  gisby = function() {
    sync_data(read_cohort("gisby"), "subject", "time", annotations = read_labels("gisby"))
  },
  pillon = function() read_pillon(as_logs = TRUE),
  "pillon, counts" = function() read_pillon(as_logs = FALSE)
)

# The expressed genes: those with a count per million above 0.5 in a sixth of the samples.
read_pillon <- function(as_logs) {
  table <- read_study_file("studies", "pillon", "data.csv.gz")
  counts <- as.matrix(table[-(1:2)])
  counts <- counts[, colMeans(1e6 * counts / rowSums(counts) > 0.5) >= 1 / 6]
  colnames(counts) <- make.unique(colnames(counts))
  sync_data(
    if (as_logs) log2(1e6 * (counts + 0.5) / rowSums(counts)) else counts, table$subject,
    table$time, family = if (as_logs) "gaussian" else "counts",
    annotations = read_study_file("studies", "pillon", "subjects.csv")
  )
}

read_real_study <- function(name) {
  read <- transcriptomes[[name]] %||% function() {
    real_studies[[name]](function(...) read_study_file("studies", name, ...))
  }
  quiet_about_data(read())
}

with_gaps <- function(data, share = 0.1) {
  data$values[withr::with_seed(1, runif(length(data$values)) < share)] <- NA
  data
}
