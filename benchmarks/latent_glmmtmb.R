# The one-factor latent intensity model with a common loading, in glmmTMB.
# Usage: Rscript latent_glmmtmb.R COUNTS.csv, with the columns type, step, sign, moves and years.
# Prints the seconds taken, the Poisson log-likelihood, the loading and the autocorrelation over one step.
suppressMessages(library(glmmTMB))
counts <- read.csv(commandArgs(trailingOnly = TRUE)[1])
counts$type <- factor(counts$type)
counts$step <- factor(counts$step)
counts$all <- factor(1)
formula <- moves ~ 0 + type + offset(log(years)) + ar1(0 + step:sign | all)
seconds <- system.time(fit <- glmmTMB(formula, data = counts, family = poisson))[["elapsed"]]
theta <- getME(fit, "theta")
cat(sprintf("%.8f", c(seconds, logLik(fit), exp(theta[1]), theta[2] / sqrt(1 + theta[2]^2))), "\n")
