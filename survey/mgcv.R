# Answers questions about mgcv's fits, a line of JSON for each line of JSON on standard input.
# A question with `rows` asks for the fit of a model. One without asks for that model's REML
# score at our estimates.
suppressPackageStartupMessages({
  library(mgcv)
  library(jsonlite)
})

source("tests/reference/precise_tails.R")

# A family object remembers its fit, so each fit gets a new one. `theta` fixes its constants.
family_of <- function(model, theta) switch(model$family,
  gaussian = if (length(model$formulas) > 1) gaulss(b = model$scale_floor) else gaussian(),
  binomial = binomial(), poisson = poisson(), gamma = Gamma("log"),
  negative_binomial = nb(theta), beta = betar(theta), tweedie = tw(theta[2]),
  student_t = scat(theta), shash = shash(b = model$scale_floor))

fit_model <- function(model, theta = NULL, ...) {
  formulas <- lapply(model$formulas, as.formula)
  gam(if (length(formulas) > 1) formulas else formulas[[1]], family_of(model, theta),
      read.csv(text = model$rows, stringsAsFactors = TRUE),
      method = "REML", select = model$select, ...)
}

describe <- function(fitted) {
  predicted <- predict(fitted, se.fit = TRUE)
  tests <- summary(fitted)$s.table
  list(score = unname(fitted$gcv.ubre), edf = sum(fitted$edf), aic = AIC(fitted),
       convergence = paste(fitted$outer.info$conv),
       predictors = t(unname(as.matrix(predicted$fit))),
       errors = t(unname(as.matrix(predicted$se.fit))),
       p_values = as.list(setNames(tests[, "p-value"], rownames(tests))))
}

# Given the smoothness alone, mgcv searches afresh for the family's constants and for the
# coefficients, and may settle in another valley. So it is also given ours.
score_at <- function(model, ours) {
  setup <- fit_model(model, fit = FALSE)
  attempts <- list(function() gam(G = setup, method = "REML", sp = ours$sp))
  if (length(model$formulas) > 1) {
    start <- unlist(lapply(seq_along(model$formulas), function(k) {
      columns <- setup$X[, attr(setup$X, "lpi")[[k]], drop = FALSE]
      qr.coef(qr(columns, LAPACK = TRUE), ours$predictors[k, ])
    }))
    attempts <- c(attempts, function() gam(G = setup, method = "REML", sp = ours$sp, start = start))
  } else if (!is.null(setup$family$getTheta)) {
    scale <- if (model$family == "tweedie") ours$constants[1] else 0
    attempts <- c(attempts, function() fit_model(model, ours$constants, sp = ours$sp, scale = scale))
  }
  best <- NA
  for (attempt in rev(attempts)) {
    best <- min(best, tryCatch(attempt()$gcv.ubre, error = function(e) NA), na.rm = TRUE)
    if (best <= ours$enough) break
  }
  list(score = best)
}

input <- file("stdin", "r")
while (length(line <- readLines(input, 1))) {
  question <- fromJSON(line)
  if (!is.null(question$rows)) model <- question
  capture.output(answer <- tryCatch(
    suppressWarnings(
      if (is.null(question$rows)) score_at(model, question) else describe(fit_model(model))),
    error = function(error) list(error = conditionMessage(error))))
  cat(toJSON(answer, digits = NA, auto_unbox = TRUE, na = "null"), "\n")
  flush(stdout())
}
