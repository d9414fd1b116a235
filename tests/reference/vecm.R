source("common.R")
library(urca)

# Likelihood ratios and restricted estimates, with one lagged change and a restricted constant.
fit <- ca.jo(dataset("macrodata")[c("infl", "tbilrate", "unemp")], ecdet = "const", K = 2, spec = "transitory")
figures <- function(test) list(lr = test@teststat[1], beta = unname(test@V[, 1] / test@V[1, 1]))
exogenous <- diag(3)[, 1:2]
opposite <- cbind(c(1, -1, 0, 0), diag(4)[, 3:4])
save_figures(list(
  alpha = figures(alrtest(fit, exogenous, 1)),
  first_alpha = figures(alrtest(fit, diag(3)[, 2:3], 1)),
  beta = figures(blrtest(fit, opposite, 1)),
  both = figures(ablrtest(fit, opposite, exogenous, 1)),
  alpha_of_two = figures(alrtest(fit, exogenous, 2)),
  beta_of_two = figures(blrtest(fit, diag(4)[, 1:3], 2))
), "vecm", "urca")
