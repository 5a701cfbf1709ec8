# Prints the seconds that one Aalen-Johansen fit with covariance takes in etm, and one of its estimates.
suppressMessages(library(etm))
stays <- read.csv(commandArgs(TRUE)[1], colClasses = c(from = "character", to = "character"))
states <- as.character(1:8)
allowed <- matrix(FALSE, 8, 8, dimnames = list(states, states))
allowed[unique(as.matrix(stays[stays$to != "cens", c("from", "to")]))] <- TRUE

seconds <- system.time(fit <- etm(stays, states, allowed, "cens", s = 0, covariance = TRUE))[["elapsed"]]
cat(format(c(seconds, fit$est[5, 8, dim(fit$est)[3]]), digits = 15), "\n")
