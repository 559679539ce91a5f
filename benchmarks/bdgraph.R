# Arguments: the number of jumps and the edge prior. Reads x.csv; writes seconds.txt and jumps.txt.
suppressMessages(library(BDgraph))
arguments <- as.numeric(commandArgs(trailingOnly = TRUE))
x <- as.matrix(read.csv("x.csv", header = FALSE))

run <- function(save) {
  set.seed(1)
  bdgraph(crossprod(x), n = nrow(x), iter = arguments[1], burnin = 0, g.prior = arguments[2],
          df.prior = 3, jump = 1, save = save, cores = 1, verbose = FALSE)
}

# Keeping the graphs slows a long run down, so that is timed again without them.
time <- system.time(kept <- run(TRUE))
if (arguments[1] > 5000) time <- system.time(run(FALSE))
cat(sum(time[1:2]), file = "seconds.txt")
writeLines(paste(kept$all_weights, kept$sample_graphs[kept$all_graphs]), "jumps.txt")
