source("common.R")
suppressPackageStartupMessages({
  library(strucchange)
  library(urca)
})
macro <- dataset("macrodata")

breaks <- function(formula, data, ...) {
  # Dates are given as row numbers, since strucchange rounds a share down.
  least <- floor(0.15 * nrow(data) + 0.5)
  path <- Fstats(formula, data = data, from = least, to = nrow(data) - least, ...)
  tests <- lapply(c(sup = "supF", ave = "aveF", exp = "expF"), function(type) sctest(path, type))
  list(
    path = as.numeric(path$Fstats), date = path$breakpoint,
    statistic = lapply(tests, function(test) unname(test$statistic)),
    pvalue = lapply(tests, function(test) unname(test$p.value))
  )
}
macro$growth <- c(NA, 400 * diff(log(macro$realgdp)))
figures <- list(
  nile = breaks(volume ~ 1, dataset("nile")),
  macro = breaks(growth ~ unemp + infl, macro[-1, ]),
  robust = breaks(growth ~ unemp + infl, macro[-1, ], vcov. = sandwich)
)

fit <- lm(infl ~ unemp + tbilrate, macro)
value <- function(test) unname(test$statistic)
figures$koenker <- value(bptest(fit))
figures$`breusch-pagan` <- value(bptest(fit, studentize = FALSE))
figures$white <- value(bptest(fit, ~ unemp * tbilrate + I(unemp^2) + I(tbilrate^2), data = macro))
figures$`breusch-godfrey` <- value(bgtest(fit, order = 4))
figures$`ljung-box` <- value(Box.test(resid(fit), 4, "Ljung-Box"))
figures$`durbin-watson` <- value(dwtest(fit))
figures$exact_dw <- dwtest(lm(TOTEMP ~ GNP, dataset("longley")), exact = TRUE)$p.value
figures$j <- jtest(fit, lm(infl ~ unemp + m1 + pop, macro))[1, "t value"]
figures$adf <- lapply(c(n = "none", c = "drift", ct = "trend"), function(type) {
  ur.df(macro$tbilrate, type, lags = 4)@teststat[1]
})
save_figures(figures, "diagnostics", c("sandwich", "lmtest", "strucchange", "urca"))
