# The R contestants of solver.py. Arguments and files are those of solver_peers.py.
args <- commandArgs(trailingOnly = TRUE)
name <- args[1]; folder <- args[2]; penalty <- args[3]; a <- as.numeric(args[4])
if (!suppressMessages(requireNamespace(name, quietly = TRUE))) stop("not installed")

numbers <- function(file) {
  path <- file.path(folder, file)
  readBin(path, "double", file.size(path) / 8)
}
y <- numbers("y")
lambdas <- numbers("lambdas")
X <- matrix(numbers("X"), nrow = length(y), byrow = TRUE)
folds <- (seq_along(y) - 1) %% 10 + 1

fit <- switch(name,
  glmnet = function(X, y, folds) {
    glmnet::cv.glmnet(X, y, lambda = lambdas, foldid = folds)$glmnet.fit$beta
  },
  ncvreg = function(X, y, folds) {
    shape <- if (penalty == "lasso") "lasso" else toupper(penalty)
    ncvreg::cv.ncvreg(X, y, penalty = shape, gamma = a, lambda = lambdas, fold = folds)$fit$beta[-1, ]
  }
)

invisible(fit(X[1:40, 1:60], y[1:40], folds[1:40]))
times <- c()
while (sum(times) < as.numeric(args[5])) {
  times <- c(times, sum(system.time(coef <- fit(X, y, folds))[1:2]))
}
writeBin(as.vector(as.matrix(coef)), file.path(folder, name))
cat(median(times), "\n")
