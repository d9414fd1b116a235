# Blanchard and Quah's identification, for a VAR(4) of output growth and unemployment.
source("common.R")

macro <- dataset("macrodata")
series <- data.frame(growth = 100 * diff(log(macro$realgdp)), unemp = macro$unemp[-1])
figures <- sapply(c("const", "both"), function(type) {
  fit <- vars::BQ(vars::VAR(series, p = 4, type = type))
  list(
    irf = lapply(vars::irf(fit, n.ahead = 8, boot = FALSE)$irf, unname),
    fevd = lapply(vars::fevd(fit, n.ahead = 8), unname)
  )
}, simplify = FALSE)
save_figures(figures, "long_run", "vars")
