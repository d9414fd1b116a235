# Shared by the scripts that make the reference figures. Run them all with `make reference`.
suppressPackageStartupMessages({
  library(sandwich)
  library(lmtest)
})

dataset <- function(name) read.csv(file.path(commandArgs(TRUE)[1], paste0(name, ".csv")))

# t ratios of all coefficients, and the Wald statistic for the coefficients `joint`.
wald <- function(fit, V, joint) {
  b <- coef(fit)
  list(t = unname(b / sqrt(diag(V))), wald = drop(b[joint] %*% solve(V[joint, joint], b[joint])))
}

save_figures <- function(figures, name, packages) {
  figures$versions <- c(
    list(R = as.character(getRversion())),
    sapply(packages, function(p) as.character(packageVersion(p)), simplify = FALSE)
  )
  jsonlite::write_json(figures, paste0(name, ".json"), digits = NA, auto_unbox = TRUE, pretty = TRUE)
}
