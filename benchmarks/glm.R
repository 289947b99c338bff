# Times glm on a file of doubles by column: the event, the weight, and then the design.
arguments <- commandArgs(trailingOnly = TRUE)
data <- matrix(readBin(arguments[1], "double", file.size(arguments[1]) / 8), nrow = as.integer(arguments[2]))
event <- data[, 1]
weight <- data[, 2]
design <- data[, -(1:2)]
seconds <- system.time(fit <- suppressWarnings(glm(event ~ design - 1, binomial, weights = weight)))
writeBin(unname(fitted(fit)), arguments[3])
cat(seconds[["elapsed"]])
