# Replaces each CSV file with mice's completed tables, stacked.
# Arguments: the number of tables, a method or "default", and the files.
arguments <- commandArgs(trailingOnly = TRUE)
method <- if (arguments[2] == "default") NULL else arguments[2]
set.seed(1)
for (path in arguments[-(1:2)]) {
  rows <- read.csv(path, stringsAsFactors = TRUE, na.strings = "")
  imputed <- mice::mice(rows, m = as.integer(arguments[1]), method = method, printFlag = FALSE)
  write.csv(mice::complete(imputed, "long"), path, row.names = FALSE)
}
