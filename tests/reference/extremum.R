# Tobit, Box-Cox, NLS, ARIMA, systems, GMM and quantile regression.
source("common.R")
suppressPackageStartupMessages({
  library(AER)
  library(systemfit)
  library(gmm)
  library(quantreg)
})
estimates <- function(b, V, ...) list(params = unname(b), bse = unname(sqrt(diag(V))), ...)
out <- list()

affairs <- dataset("affairs")
control <- survreg.control(rel.tolerance = 1e-13)
censored <- function(fit) {
  # survreg works in the logarithm of sigma.
  D <- diag(c(rep(1, length(coef(fit))), fit$scale))
  estimates(c(coef(fit), fit$scale), D %*% vcov(fit) %*% D, llf = as.numeric(logLik(fit)),
            robust = sqrt(diag(D %*% sandwich(fit) %*% D)))
}
full <- tobit(affairs ~ age + rate_marriage + religious, data = affairs, control = control)
null <- tobit(affairs ~ rate_marriage, data = affairs, control = control)
out$tobit <- c(censored(full), lr = 2 * as.numeric(logLik(full) - logLik(null)))
out$tobit_both <- censored(tobit(capped ~ age + rate_marriage, right = 3, data = affairs, control = control))

ccard <- dataset("ccard")
power <- powerTransform(AVGEXP ~ INCOME + AGE, data = ccard)
out$boxcox <- list(lambda = unname(power$lambda), bse = sqrt(drop(vcov(power))),
                   lr0 = testTransform(power, 0)$LRT, lr1 = testTransform(power, 1)$LRT)

engel <- dataset("engel")
tight <- nls.control(tol = 1e-8, maxiter = 500, nDcentral = TRUE)
curve <- nls(foodexp ~ a + b * income^c, engel, list(a = -300, b = 10, c = 0.6), control = tight)
out$nls <- estimates(coef(curve), vcov(curve), robust = unname(sqrt(diag(sandwich(curve)))),
                     llf = as.numeric(logLik(curve)))
weighted <- nls(foodexp ~ a * income^b, engel, list(a = 1, b = 1), control = tight, weights = 1 / income^2)
out$nls_weighted <- estimates(coef(weighted), vcov(weighted))

macro <- dataset("macrodata")
series <- function(...) {
  fit <- arima(..., method = "ML", optim.control = list(reltol = 1e-14), SSinit = "Rossignol2011", kappa = 1e9)
  list(params = c(unname(coef(fit)), fit$sigma2), llf = fit$loglik)
}
out$arma <- series(macro$infl, c(2, 0, 1), xreg = macro$unemp)
out$sarima <- series(macro$infl, c(0, 1, 1), list(order = c(1, 0, 1), period = 4))

copper <- dataset("copper")
joint <- function(equations, ...) {
  fit <- systemfit(equations, data = copper, methodResidCov = "noDfCor", tol = 1e-13, ...)
  estimates(coef(fit), vcov(fit))
}
unrelated <- list(q = q ~ income + alum, p = p ~ income + stock + time)
market <- list(demand = q ~ p + income + alum, supply = q ~ p + stock)
inst <- ~ income + alum + stock + time
out$sur <- joint(unrelated, method = "SUR")
out$sur_iterated <- joint(unrelated, method = "SUR", maxiter = 5000)
out$sur_restricted <- joint(unrelated, method = "SUR", maxiter = 5000, restrict.matrix = "q_alum - p_stock = 0")
out$three <- joint(market, method = "3SLS", inst = inst)
market$supply <- q ~ p + stock + time
out$three_iterated <- joint(market, method = "3SLS", inst = inst, maxiter = 5000)

moments <- function(...) {
  fit <- gmm(AVGEXP ~ INCOME, ~ AGE + OWNRENT + INCOMESQ, data = ccard, vcov = "MDS", ...)
  estimates(coef(fit), vcov(fit), J = as.numeric(specTest(fit)$test[1]))
}
out$gmm <- moments()
out$gmm_iterated <- moments(type = "iterative", crit = 1e-12, itermax = 500)

for (tau in c(0.25, 0.5, 0.9)) {
  table <- summary(rq(foodexp ~ income, tau, engel), se = "ker")$coefficients
  out[[paste0("rq", tau)]] <- list(params = unname(table[, 1]), bse = unname(table[, 2]))
}

save_figures(out, "extremum", c("AER", "car", "systemfit", "gmm", "quantreg"))
