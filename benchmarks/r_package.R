# Times the authors' package with the paper's settings. Called by r_package.py.
library(boostPM)
arguments <- commandArgs(trailingOnly = TRUE)
setwd(arguments[1])
n_columns <- as.integer(arguments[2])
depth <- as.integer(arguments[3])
set.seed(as.integer(arguments[4]))
support <- if (length(arguments) > 4) {
  matrix(as.numeric(arguments[5:6]), n_columns, 2, byrow = TRUE)
}

rows <- function(name) {
  matrix(readBin(name, "double", file.size(name) / 8), ncol = n_columns, byrow = TRUE)
}
seconds <- function(work) system.time(work)[["elapsed"]]

train <- rows("train")
fit_seconds <- seconds(fit <- fit_boostpm(
  train,
  Omega = support, max_marginal_trees = 100, max_dependence_trees = 5000, n_bins = 128,
  max_split_depth = depth - 1, min_node_observations = 10, c0 = 0.1, gamma = 0.5,
  early_stop = c(0, 50), prior_split_prob = 0.9, add_noise = TRUE
))
status <- if (file.exists("/proc/self/status")) readLines("/proc/self/status")
peak_mb <- as.numeric(gsub("\\D", "", grep("VmHWM", status, value = TRUE)))[1] / 1024

writeBin(as.vector(predict(fit, rows("test"), type = "log_density")), "log_density")
query <- rows("query")
density_seconds <- seconds(predict(fit, query, type = "log_density"))
simulate_seconds <- seconds(simulate(fit, nsim = nrow(query)))
writeBin(c(fit_seconds, density_seconds, simulate_seconds, peak_mb), "figures")
