source("common.R")
suppressPackageStartupMessages(library(urca))

macro <- dataset("macrodata")
series <- macro[c("infl", "tbilrate", "unemp")]
# urca's names for statsmodels' deterministic cases. Its K counts the lags of the levels.
cases <- c(co = "none", ci = "const", coli = "trend")
kinds <- c(trace = "trace", maxeig = "eigen")
figures <- list()
for (case in names(cases)) for (kind in names(kinds)) for (lags in c(1, 3)) for (seasons in c(0, 4)) {
  test <- ca.jo(series, kinds[[kind]], cases[[case]], K = lags + 1, spec = "transitory",
                season = if (seasons) seasons)
  figures$johansen[[paste(case, kind, lags, seasons)]] <- rev(test@teststat)
}
models <- c(c = "constant", ct = "trend")
for (trend in names(models)) {
  figures$gls[[trend]] <- ur.ers(macro$tbilrate, "DF-GLS", models[[trend]], lag.max = 4)@teststat
}
save_figures(figures, "rank", "urca")
