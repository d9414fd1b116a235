source("common.R")
library(boot)

# R's intervals on our replications of the log of a mean, which export.py writes.
x <- dataset("ccard")$AVGEXP
ours <- dataset("replications")
statistic <- function(x, i) c(log(mean(x[i])), var(x[i]) / length(i) / mean(x[i])^2)
run <- boot(x, statistic, nrow(ours))
run$t <- cbind(ours$t, ours$se^2)
without <- sapply(seq_along(x), function(i) log(mean(x[-i])))
found <- boot.ci(run, 0.9, c("perc", "basic", "stud", "bca"), L = mean(without) - without)
kinds <- c(percentile = "percent", basic = "basic", studentized = "student", bca = "bca")
save_figures(lapply(kinds, function(kind) unname(found[[kind]][4:5])), "intervals", "boot")
