source("common.R")

firms <- dataset("grunfeld")
figures <- list()
for (model in c("ols", "wls")) {
  firms$w <- if (model == "wls") 1 / firms$value else 1
  fit <- lm(invest ~ value + capital, firms, weights = w)
  # The jackknife is done by refitting, so that it shares no algebra with ours.
  without <- sapply(unique(firms$firm), function(f) coef(update(fit, subset = firm != f)))
  V <- list(
    nonrobust = vcov(fit),
    cluster = vcovCL(fit, ~firm, type = "HC1"),
    twoway = vcovCL(fit, ~ firm + year, type = "HC1", multi0 = FALSE),
    CR3 = (ncol(without) - 1) / ncol(without) * tcrossprod(without - coef(fit))
  )
  for (type in c("HC0", "HC1", "HC2", "HC3")) V[[type]] <- vcovHC(fit, type)
  figures[[model]] <- lapply(V, wald, fit = fit, joint = 2:3)
  figures[[model]]$lr <- lrtest(update(fit, . ~ value), fit)$Chisq[2]
}
longley <- lm(TOTEMP ~ ., dataset("longley"))
figures$longley <- wald(longley, vcov(longley), 2:3)
save_figures(figures, "regression", c("sandwich", "lmtest"))
