# Fits the calls that `calls.py` lists: a line of JSON for each line of JSON on standard input.
suppressPackageStartupMessages({
  library(mgcv)
  library(splines)
  library(pscl)
  library(jsonlite)
})

source("tests/reference/precise_tails.R")

by_predictor <- function(values) t(unname(as.matrix(values)))

describe_gam <- function(fitted, rows) {
  predicted <- predict(fitted, rows, se.fit = TRUE)
  tests <- summary(fitted)$s.table
  list(predictors = by_predictor(predicted$fit), errors = by_predictor(predicted$se.fit),
       edf = sum(fitted$edf), aic = AIC(fitted), sp = I(unname(fitted$sp)),
       dispersion = fitted$sig2, coefficients = as.list(summary(fitted)$p.coeff),
       p_values = as.list(setNames(tests[, "p-value"], rownames(tests))))
}

describe_zeroinfl <- function(fitted, rows) {
  parts <- lapply(c("count", "zero"), function(part) {
    x <- model.matrix(fitted, part)[rownames(rows), ]
    list(x %*% coef(fitted, part), sqrt(rowSums(x %*% vcov(fitted, part) * x)))
  })
  list(predictors = by_predictor(sapply(parts, `[[`, 1)),
       errors = by_predictor(sapply(parts, `[[`, 2)),
       edf = length(coef(fitted)), aic = AIC(fitted))
}

input <- file("stdin", "r")
while (length(line <- readLines(input, 1))) {
  question <- fromJSON(line)
  d <- read.csv(text = question$rows, stringsAsFactors = TRUE)
  fitted <- suppressWarnings(eval(str2lang(question$call)))
  describe <- if (inherits(fitted, "gam")) describe_gam else describe_zeroinfl
  answer <- suppressWarnings(describe(fitted, d[question$at + 1, ]))
  cat(toJSON(answer, digits = I(7), auto_unbox = TRUE, na = "null"), "\n")
}
