# Arguments: the number of jumps and the edge prior. Reads x.csv; writes seconds.txt and jumps.txt.
suppressMessages(library(BDgraph))
arguments <- as.numeric(commandArgs(trailingOnly = TRUE))
x <- as.matrix(read.csv("x.csv", header = FALSE))

run <- function(save) {
  set.seed(1)
  bdgraph(crossprod(x), n = nrow(x), iter = arguments[1], burnin = 0, g.prior = arguments[2],
          df.prior = 3, jump = 1, save = save, cores = 1, verbose = FALSE)
}

# Keeping the graphs slows BDgraph down, so the run that is timed keeps none.
cat(sum(system.time(run(FALSE))[1:2]), file = "seconds.txt")
kept <- run(TRUE)
writeLines(paste(kept$all_weights, kept$sample_graphs[kept$all_graphs]), "jumps.txt")
