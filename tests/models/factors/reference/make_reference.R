# Draws cohort counts, and fits them with ordinal::clm and VGAM::vglm. Run it in this folder.
suppressMessages({library(ordinal); library(VGAM); library(jsonlite)})
set.seed(2015)
periods <- 16
cuts <- rbind(c(1.8, 3, 4), c(-2.2, 1.7, 3), c(-3.3, -1.7, 1.5))
economy <- data.frame(period = 1:periods, growth = round(rnorm(periods, 2, 1.5), 2), rate = round(rnorm(periods, 5), 2))
rows <- merge(economy, expand.grid(segment = 1:2, from = 1:3))
counts <- t(sapply(seq_len(nrow(rows)), function(r) with(rows[r, ], {
  shift <- (growth - 2) * c(0.1, 0.15, 0.2) - 0.1 * (rate - 5) - 0.3 * (segment == 2) + 0.2 * (period > 10)
  rmultinom(1, 1500 / segment, diff(c(0, plogis(cuts[from, ] + shift), 1)))
})))
colnames(counts) <- paste0("to", 1:4)
wide <- cbind(rows, counts)
write.csv(wide, "cohorts.csv", row.names = FALSE, quote = FALSE)

wide <- transform(wide, second = segment == 2, late = period > 10)
long <- transform(wide[rep(seq_len(nrow(wide)), 4), ], to = factor(rep(1:4, each = nrow(wide))), count = c(counts))
control <- clm.control(gradTol = 1e-9, maxIter = 500)
described <- function(fit) list(
  estimates = as.list(coef(fit)), errors = as.list(sqrt(diag(vcov(fit)))),
  log_likelihood = as.numeric(logLik(fit)), aic = AIC(fit), bic = BIC(fit)
)
by_grade <- function(...) lapply(1:3, function(grade) {
  described(do.call(clm, list(..., data = long[long$from == grade, ], weights = quote(count), control = control)))
})
reference <- list(
  logit = by_grade(to ~ growth + rate, link = "logit"),
  probit = by_grade(to ~ growth + rate, link = "probit"),
  `log-log` = by_grade(to ~ growth + rate, link = "loglog"),
  indicators = by_grade(to ~ growth + rate, nominal = ~ second + late),
  nonparallel = by_grade(to ~ 1, nominal = ~ growth + rate),
  vglm = lapply(1:3, function(grade) as.list(coef(vglm(
    cbind(to1, to2, to3, to4) ~ growth + rate, cumulative(parallel = FALSE), wide[wide$from == grade, ], epsilon = 1e-12
  )))),
  structural = described(clm(
    to ~ grade + grade:growth + grade:rate, scale = ~ grade, link = "probit", weights = count, control = control,
    data = transform(long, grade = factor(from))
  ))
)
write_json(reference, "reference.json", digits = 10, auto_unbox = TRUE)
