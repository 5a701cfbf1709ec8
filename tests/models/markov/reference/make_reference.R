# Writes reference.json from the two panels beside it. Run in this folder: Rscript make_reference.R
suppressMessages({library(etm); library(msm); library(jsonlite)})
actions <- read.csv("actions.csv")
snapshots <- read.csv("snapshots.csv")
states <- c("A", "B", "C", "D")
allowed <- matrix(1, 4, 4, dimnames = list(states, states)); diag(allowed) <- 0; allowed[4, ] <- 0
origin <- as.Date("2009-12-31"); last <- as.Date("2014-12-31")
day <- function(date) as.numeric(as.Date(date) - origin)

# One row per stay. A withdrawal, or the end of the window, censors.
following <- c(actions$obligor[-1] == actions$obligor[-nrow(actions)], FALSE)
stays <- data.frame(id = actions$obligor, from = actions$rating, entry = day(actions$date),
                    to = ifelse(following, c(actions$rating[-1], NA), "NR"),
                    exit = ifelse(following, c(day(actions$date)[-1], NA), day(last)))
stays <- stays[stays$from %in% states[1:3] & stays$exit > stays$entry, ]
fit <- etm(stays, states, allowed == 1, "NR", s = day("2010-12-31"), t = day("2013-06-30"))
final <- dim(fit$est)[3]

seen <- rbind(data.frame(id = stays$id, time = stays$entry, state = stays$from),
              data.frame(id = stays$id, time = stays$exit, state = ifelse(stays$to == "NR", stays$from, stays$to)))
seen <- unique(seen[order(seen$id, seen$time), ])
seen$state <- match(seen$state, states); seen$years <- seen$time / 365.25
duration <- crudeinits.msm(state ~ years, id, qmatrix = allowed, data = seen)

snapshots$state <- match(snapshots$rating, states); snapshots$years <- day(snapshots$date) / 365.25
panel <- suppressWarnings(msm(state ~ years, obligor, data = snapshots, qmatrix = allowed * 0.1,
                              control = list(reltol = 1e-16, maxit = 10000)))

write_json(list(aalen_johansen = unname(fit$est[, , final]),
                aalen_johansen_variance = matrix(diag(fit$cov[, , final]), 4, 4),
                duration = unname(duration),
                panel = unname(unclass(qmatrix.msm(panel, ci = "none"))),
                panel_log_likelihood = as.numeric(logLik(panel))),
           "reference.json", digits = NA, auto_unbox = TRUE)
