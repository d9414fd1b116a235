source("common.R")
suppressPackageStartupMessages(library(clubSandwich))

# An unbalanced panel, in which one firm is treated from 1945 on.
firms <- dataset("grunfeld")
firms <- firms[(seq_len(nrow(firms)) - 1) %% 7 != 0, ]
firms$treated <- as.numeric(firms$firm == "IBM" & firms$year >= 1945)
# clubSandwich's joint test breaks down with weights in the thousands, so they are rescaled.
weights <- list(none = 1 + 0 * firms$value, rows = sqrt(firms$value), firms = ave(firms$value, firms$firm) / mean(firms$value))
effects <- list(none = "", firm = "+ factor(firm)", year = "+ factor(year)",
                both = "+ factor(firm) + factor(year)")
tested <- c("value", "capital", "treated")
figures <- list()
for (weight in names(weights)) for (effect in names(effects)) for (cluster in c("firm", "year")) {
  firms$w <- weights[[weight]]
  formula <- as.formula(paste("invest ~ value + capital + treated", effects[[effect]]))
  fit <- if (weight == "none") lm(formula, firms) else lm(formula, firms, weights = w)
  V <- vcovCR(fit, firms[[cluster]], type = "CR2")
  each <- coef_test(fit, V, coefs = tested)
  joint <- Wald_test(fit, constrain_zero(tested[1:2]), V, test = c("Naive-F", "HTZ"))
  joint <- lapply(split(as.data.frame(joint), joint$test), as.list)
  figures[[paste(weight, effect, cluster)]] <- list(
    se = each$SE, df = each$df, p = each$p_Satt,
    F = joint[["Naive-F"]]$Fstat, joint_df = joint$HTZ$df_denom, joint_p = joint$HTZ$p_val
  )
}
save_figures(figures, "small_samples", "clubSandwich")
