# Times a parallel cumulative logit for each grade. Prints the shortest time in seconds, and the log-likelihood.
suppressMessages(library(ordinal))
cells <- read.csv(commandArgs(trailingOnly = TRUE)[1])
grades <- lapply(split(cells, cells$from), function(grade) transform(grade, to = factor(to)))
formula <- reformulate(grep("^x", names(cells), value = TRUE), "to")
fit_all <- function() lapply(grades, function(grade) clm(formula, data = grade, weights = count))
fits <- fit_all()
seconds <- min(replicate(7, system.time(fit_all())[["elapsed"]]))
cat(seconds, format(sum(sapply(fits, logLik)), digits = 15), "\n")
