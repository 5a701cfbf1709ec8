# Prints the seconds that etm and crudeinits.msm take on a file of stays, and one estimate from each.
suppressMessages({library(etm); library(msm)})
stays <- read.csv(commandArgs(TRUE)[1], colClasses = c(from = "character", to = "character"))
states <- as.character(1:8)
allowed <- matrix(FALSE, 8, 8, dimnames = list(states, states))
allowed[unique(as.matrix(stays[stays$to != "cens", c("from", "to")]))] <- TRUE
best <- function(work) min(replicate(3, system.time(work())[["elapsed"]]))

product <- function() etm(stays, states, allowed, "cens", s = 0, covariance = FALSE)
seen <- rbind(data.frame(id = stays$id, time = stays$entry, state = stays$from),
              data.frame(id = stays$id, time = stays$exit, state = ifelse(stays$to == "cens", stays$from, stays$to)))
seen <- unique(seen[order(seen$id, seen$time), ]); seen$state <- as.integer(seen$state)
crude <- function() crudeinits.msm(state ~ time, id, qmatrix = allowed * 1, data = seen)

estimates <- product()$est
cat(format(c(best(product), best(crude), estimates[5, 8, dim(estimates)[3]], crude()[5, 6] * 365.25), digits = 15), "\n")
