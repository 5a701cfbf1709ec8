# Writes johansen.json. Run from the repository root: Rscript tests/economy/reference/johansen.R
library(urca)
economy <- read.csv("sample_data/us_economy.csv", check.names = FALSE)[1:203, ]  # To 2009Q3.
levels <- cbind(gdp = 100 * log(economy[["Real GDP"]]), unemployment = economy[["Unemployment rate"]],
                rate = economy[["Treasury bill rate"]], investment = 100 * log(economy[["Real investment"]]))
cases <- c(constant = "none", "restricted-constant" = "const", "restricted-trend" = "trend")
results <- list()
for (case in names(cases)) for (lags in c(2, 4)) {
  trace <- ca.jo(levels, "trace", cases[[case]], lags, "transitory")
  eigen <- ca.jo(levels, "eigen", cases[[case]], lags, "transitory")
  results[[length(results) + 1]] <- list(
    deterministic = case, lags = lags, trace = rev(trace@teststat), max_eigenvalue = rev(eigen@teststat),
    relation = unname(trace@V[, 1]), trace_limits = unname(trace@cval[4:1, ]))
}
writeLines(jsonlite::toJSON(results, digits = 10, auto_unbox = TRUE), "tests/economy/reference/johansen.json")
