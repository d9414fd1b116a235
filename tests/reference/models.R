source("common.R")
suppressPackageStartupMessages({
  library(AER)
  library(systemfit)
})
figures <- list()

votes <- dataset("anes96")
tight <- glm.control(epsilon = 1e-14, maxit = 100)
for (link in c("logit", "probit")) {
  fit <- glm(vote ~ selfLR + age + educ + offset(TVnews / 10), binomial(link), votes, control = tight)
  null <- update(fit, . ~ . - age - educ)
  figures[[link]] <- list(
    lr = lrtest(null, fit)$Chisq[2],
    lm = anova(null, fit, test = "Rao")$Rao[2],
    restricted = unname(coef(null))
  )
  # R's probit covariances use the expected information and statsmodels' the observed.
  if (link == "logit") {
    V <- list(nonrobust = vcov(fit), cluster = vcovCL(fit, ~income, type = "HC1"))
    for (type in c("HC0", "HC1", "HC2", "HC3")) V[[type]] <- vcovHC(fit, type)
    figures$logit <- c(figures$logit, lapply(V, wald, fit = fit, joint = 3:4))
  }
}

cards <- dataset("ccard")
cards$w <- 1 + cards$OWNRENT
glms <- list(
  poisson = glm(AGE ~ INCOME + AVGEXP + OWNRENT + offset(log(w)), poisson, cards, control = tight),
  quasi = glm(AGE ~ INCOME + AVGEXP + OWNRENT, quasipoisson, cards, control = tight),
  gamma = glm(AGE ~ INCOME + AVGEXP + OWNRENT, Gamma("log"), cards, weights = w, control = tight)
)
figures$glm <- lapply(glms, function(fit) {
  fall <- deviance(update(fit, . ~ . - AVGEXP - OWNRENT)) - deviance(fit)
  c(wald(fit, vcov(fit), 3:4), lr = fall / summary(fit)$dispersion)
})

macro <- dataset("macrodata")
robust <- function(fit, ...) {
  V <- list(nonrobust = vcov(fit), HAC = NeweyWest(fit, lag = 4, prewhite = FALSE), ...)
  for (type in c("HC0", "HC1", "HC2", "HC3")) V[[type]] <- vcovHC(fit, type = type)
  lapply(V, wald, fit = fit, joint = 2:3)
}
lagged <- as.data.frame(embed(as.matrix(macro[c("infl", "unemp")]), 3))
names(lagged) <- c("infl", "unemp", "infl1", "unemp1", "infl2", "unemp2")
figures$ar <- robust(lm(infl ~ infl1 + infl2 + unemp, lagged))

fit <- ivreg(infl ~ realint + unemp + tbilrate | realint + m1 + realgovt + pop + realinv, data = macro)
figures$iv <- robust(fit, cluster = vcovCL(fit, macro$year, type = "HC1"))
figures$iv$first <- unname(summary(fit, diagnostics = TRUE)$diagnostics[1:2, "statistic"])

figures$granger <- grangertest(infl ~ unemp, order = 2, data = macro)$F[2]
equations <- list(a = infl ~ infl1 + unemp1 + infl2 + unemp2, b = unemp ~ infl1 + unemp1 + infl2 + unemp2)
across <- c("a_unemp1 - b_infl1 = 0", "a_infl2 = 0.2")
sur <- function(...) {
  systemfit(equations, "SUR", data = lagged, methodResidCov = "noDfCor", maxiter = 500, tol = 1e-13, ...)
}
free <- systemfit(equations, "SUR", data = lagged)
figures$var <- list(
  restricted = unname(coef(sur(restrict.matrix = across))),
  lr = lrtest(sur(restrict.matrix = across), sur())$Chisq[2],
  wald = linearHypothesis(free, across, test = "Chisq")$Chisq[2]
)
save_figures(figures, "models", c("sandwich", "lmtest", "AER", "systemfit"))
