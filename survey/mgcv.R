# Answers questions about mgcv's fits, a line of JSON for each line of JSON on standard input.
# A question with `rows` asks for the fit of a model. One without asks for that model's
# score at our estimates or, with a `variable`, for its effects.
suppressPackageStartupMessages({
  library(mgcv)
  library(splines)
  library(jsonlite)
})

source("tests/reference/precise_tails.R")

# A family object remembers its fit, so each fit gets a new one. `theta` fixes its constants.
family_of <- function(model, theta) switch(model$family,
  gaussian = if (length(model$formulas) > 1) gaulss(b = model$scale_floor) else gaussian(),
  binomial = binomial(), poisson = poisson(), gamma = Gamma("log"),
  negative_binomial = nb(theta), beta = betar(theta), tweedie = tw(theta[2]),
  student_t = scat(theta), shash = shash(b = model$scale_floor),
  quasipoisson = quasipoisson(), quasibinomial = quasibinomial(),
  multinomial = multinom(length(model$formulas)),
  ordinal = if (is.null(theta)) ocat(R = max(rows_of(model)[[1]])) else ocat(diff(theta)))

rows_of <- function(model) read.csv(text = model$rows, stringsAsFactors = TRUE)
method_of <- function(model) if (model$method == "GCV") "GCV.Cp" else model$method

# On the scale of a log likelihood, whatever the method.
score_of <- function(fitted) {
  score <- unname(fitted$gcv.ubre)
  switch(fitted$method, GCV = log(score) * length(fitted$y) / 2, UBRE = score * length(fitted$y) / 2,
         score)
}

fit_model <- function(model, theta = NULL, ...) {
  formulas <- lapply(model$formulas, as.formula)
  formula <- if (length(formulas) > 1) formulas else formulas[[1]]
  if (model$rho != 0) return(bam(formula, data = rows_of(model), rho = model$rho, ...))
  gam(formula, family_of(model, theta), rows_of(model), method = method_of(model),
      select = model$select, gamma = model$gamma, ...)
}

describe_zeroinfl <- function(model) {
  formula <- as.formula(paste(model$formulas[1], sub("~", "|", model$formulas[2])))
  counts <- if (model$family == "zero_inflated_poisson") "poisson" else "negbin"
  fitted <- pscl::zeroinfl(formula, rows_of(model), dist = counts)
  x <- lapply(c(count = "count", zero = "zero"), function(part) model.matrix(fitted, part))
  by_part <- function(f) t(sapply(names(x), f, USE.NAMES = FALSE))
  list(score = -fitted$loglik, edf = length(coef(fitted)), aic = AIC(fitted),
       convergence = if (fitted$converged) "full convergence" else "none",
       predictors = by_part(function(part) x[[part]] %*% coef(fitted, part)),
       errors = by_part(function(part) sqrt(rowSums(x[[part]] %*% vcov(fitted, part) * x[[part]]))),
       p_values = list())
}

describe <- function(fitted) {
  predicted <- predict(fitted, se.fit = TRUE)
  tests <- summary(fitted)$s.table
  # mgcv 1.8-41 adds 1 to a multinomial's log likelihood for each row of the first class.
  lacking <- if (identical(fitted$family$family, "multinom")) 2 * sum(fitted$y == 0) else 0
  list(score = score_of(fitted), edf = sum(fitted$edf), aic = AIC(fitted) + lacking,
       convergence = paste(fitted$outer.info$conv),
       predictors = t(unname(as.matrix(predicted$fit))),
       errors = t(unname(as.matrix(predicted$se.fit))),
       p_values = as.list(setNames(tests[, "p-value"], rownames(tests))))
}

# Given the smoothness alone, mgcv searches afresh for the family's constants and for the
# coefficients, and may settle in another valley. So it is also given ours.
score_at <- function(model, ours) {
  if (model$rho != 0) return(list(score = score_of(fit_model(model, sp = ours$sp))))
  setup <- fit_model(model, fit = FALSE)
  refit <- function(...) gam(G = setup, method = method_of(model), gamma = model$gamma,
                             sp = ours$sp, ...)
  attempts <- list(refit)
  if (length(model$formulas) > 1) {
    start <- unlist(lapply(seq_along(model$formulas), function(k) {
      columns <- setup$X[, attr(setup$X, "lpi")[[k]], drop = FALSE]
      qr.coef(qr(columns, LAPACK = TRUE), ours$predictors[k, ])
    }))
    attempts <- c(attempts, function() refit(start = start))
  } else if (!is.null(setup$family$getTheta)) {
    scale <- if (model$family == "tweedie") ours$constants[1] else 0
    attempts <- c(attempts, function() fit_model(model, ours$constants, sp = ours$sp, scale = scale))
  }
  # Rounding decides the order in which `fs` lists the penalties of its two straight parts.
  if (grepl("xt='cr'", model$formulas[1])) {
    orders <- expand.grid(rep(list(c(FALSE, TRUE)), length(ours$sp) / 3))[-1, , drop = FALSE]
    attempts <- c(lapply(seq_len(nrow(orders)), function(i) function() {
      sp <- matrix(ours$sp, 3)
      is_swapped <- unlist(orders[i, ])
      sp[2:3, is_swapped] <- sp[3:2, is_swapped]
      gam(G = setup, method = method_of(model), gamma = model$gamma, sp = c(sp))
    }), attempts)
  }
  best <- NA
  for (attempt in rev(attempts)) {
    best <- min(best, tryCatch(score_of(attempt()), error = function(e) NA), na.rm = TRUE)
    if (best <= ours$enough) break
  }
  list(score = best)
}

# Two average predictions, their contrast and, for a number, the average slope.
marginal_effects <- function(fitted, rows, asked) {
  values <- setNames(list(asked$values), asked$variable)
  # Its default step in the coefficients is so short that rounding swamps a slope's error.
  ask <- function(f, ...) f(fitted, newdata = rows, type = "response",
                            numderiv = list("fdcenter", eps = 1e-4), ...)
  found <- list(ask(marginaleffects::avg_predictions, variables = values, by = asked$variable),
                ask(marginaleffects::avg_comparisons, variables = values))
  if (asked$step > 0)
    found[[3]] <- ask(marginaleffects::avg_slopes, variables = asked$variable, eps = asked$step)
  list(estimates = unlist(lapply(found, `[[`, "estimate")),
       errors = unlist(lapply(found, `[[`, "std.error")))
}

input <- file("stdin", "r")
while (length(line <- readLines(input, 1))) {
  question <- fromJSON(line)
  if (!is.null(question$rows)) model <- question
  capture.output(answer <- tryCatch(
    suppressWarnings(
      if (!is.null(question$variable)) marginal_effects(fitted, rows_of(model), question)
      else if (is.null(question$rows)) score_at(model, question)
      else if (startsWith(model$family, "zero_inflated")) describe_zeroinfl(model)
      else describe(fitted <- fit_model(model))),
    error = function(error) list(error = conditionMessage(error))))
  cat(toJSON(answer, digits = NA, auto_unbox = TRUE, na = "null"), "\n")
  flush(stdout())
}
