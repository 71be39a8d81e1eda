# Writes R's answers to loess.json and gam.json, so that the tests need no R.
# Run from the project's root: Rscript tests/reference/make_reference.R
library(mgcv)
library(jsonlite)

read_example <- function(name) {
  data <- read.csv(file.path("orangecontrib/reglab/datasets", paste0(name, ".csv")),
                   stringsAsFactors = TRUE)
  # The tests build these two columns in the same way.
  row <- seq_len(nrow(data))
  data$weight <- 1 + (row %% 4) / 2
  data$scrambled <- (row * 7919) %% 10007 / 10007 + row / nrow(data)
  data
}

# At most 150 rows, spread over the data, keep the files small.
some_rows <- function(data) unique(round(seq(1, nrow(data), length.out = 150)))

loess_case <- function(name, y, x, span = 0.75, degree = 2, robust = FALSE, weighted = FALSE) {
  data <- read_example(name)
  data$w <- if (weighted) data$weight else 1
  small <- nrow(data) < 1000
  fit <- loess(reformulate(x, y), data, weights = w, span = span, degree = degree,
               family = if (robust) "symmetric" else "gaussian", surface = "direct",
               statistics = if (small) "exact" else "approximate")
  rows <- some_rows(data)
  # Rows of the data, points between them, and two points beyond them.
  at <- data[rows, x, drop = FALSE]
  at <- rbind(at, (head(at, 20) + 2 * tail(at, 20)) / 3,
              lapply(data[x], function(v) range(v) + c(-0.05, 0.05) * diff(range(v))))
  list(data = name, y = y, x = I(x), span = span, degree = degree, robust = robust,
       weighted = weighted, at = unname(as.matrix(at)), fit = unname(predict(fit, at)),
       standard_error = unname(predict(fit, at, se = TRUE)$se.fit),
       edf = fit$trace.hat, sigma = fit$s)
}

# `formula` is ours. R takes a cyclic term's period as `knots`.
gam_case <- function(name, formula, knots = NULL, weighted = FALSE) {
  data <- read_example(name)
  data$w <- if (weighted) data$weight else 1
  for_r <- as.formula(gsub(", period=(c\\([^)]*\\)|[0-9]+)", "", formula))
  fit <- gam(for_r, data = data, weights = w, knots = knots, method = "REML")
  rows <- some_rows(data)
  link <- predict(fit, data[rows, ], se.fit = TRUE)
  tests <- summary(fit)
  smooths <- lapply(seq_along(fit$smooth), function(i) {
    smooth <- fit$smooth[[i]]
    grid <- data[rep(1, 25), ]
    grid[[smooth$term]] <- seq(min(data[[smooth$term]]), max(data[[smooth$term]]), length.out = 25)
    parts <- predict(fit, grid, type = "terms", se.fit = TRUE)
    list(term = smooth$label, edf = tests$s.table[i, "edf"], p_value = tests$s.table[i, "p-value"],
         effect = unname(parts$fit[, smooth$label]),
         standard_error = unname(parts$se.fit[, smooth$label]))
  })
  beyond <- data[c(1, 1), ]
  for (smooth in fit$smooth) {
    limits <- range(data[[smooth$term]])
    beyond[[smooth$term]] <- limits + c(-0.2, 0.2) * diff(limits)
  }
  outside <- predict(fit, beyond, se.fit = TRUE)
  list(data = name, formula = formula, weighted = weighted, rows = rows - 1,
       fit = as.vector(link$fit), standard_error = as.vector(link$se.fit),
       beyond = beyond[all.vars(for_r)[all.vars(for_r) %in% names(data)]],
       beyond_fit = as.vector(outside$fit), beyond_standard_error = as.vector(outside$se.fit),
       edf = sum(fit$edf), sigma = sqrt(fit$sig2), aic = AIC(fit),
       deviance_explained = tests$dev.expl, smooths = smooths,
       estimates = I(unname(tests$p.coeff)),
       estimate_errors = I(unname(tests$p.table[, "Std. Error"])),
       parametric_p_values = I(as.vector(tests$pTerms.pv)))
}

write_cases <- function(cases, name) {
  lines <- vapply(cases, toJSON, "", digits = I(10), auto_unbox = TRUE, dataframe = "columns")
  writeLines(c("[", paste(lines, collapse = ",\n"), "]"), file.path("tests/reference", name))
}

weather <- c("temperature", "humidity", "wind_speed")
write_cases(list(
  loess_case("cars", "dist", "speed"),
  loess_case("cars", "dist", "speed", span = 0.4, degree = 1),
  loess_case("cars", "dist", "speed", span = 0.58, degree = 0),
  loess_case("cars", "dist", "speed", span = 2),
  loess_case("cars", "dist", "speed", robust = TRUE),
  loess_case("cars", "dist", "speed", weighted = TRUE),
  loess_case("cars", "dist", c("speed", "scrambled"), span = 1.5, degree = 1),
  loess_case("mcycle", "accel", "times", span = 0.3),
  loess_case("mcycle", "accel", "times", span = 0.2, degree = 1, robust = TRUE),
  loess_case("mcycle", "accel", "times", span = 0.4, robust = TRUE, weighted = TRUE),
  loess_case("mcycle", "accel", c("times", "scrambled"), span = 0.5, robust = TRUE),
  loess_case("bike_rentals", "rentals", "hour", span = 0.3),
  loess_case("bike_rentals", "rentals", "temperature", robust = TRUE),
  loess_case("bike_rentals", "rentals", "scrambled", span = 0.1),
  loess_case("bike_rentals", "rentals", c("hour", "temperature"), span = 0.2, weighted = TRUE),
  loess_case("bike_rentals", "rentals", weather, span = 0.3, degree = 1),
  loess_case("bike_rentals", "rentals", c("hour", weather), span = 0.25)
), "loess.json")

write_cases(list(
  gam_case("cars", "dist ~ speed"),
  gam_case("cars", "dist ~ s(speed)"),
  gam_case("cars", "dist ~ s(speed, bs='cr')"),
  gam_case("cars", "dist ~ s(speed, k=5, bs='cr') + s(scrambled, bs='cr')", weighted = TRUE),
  gam_case("mcycle", "accel ~ s(times, bs='cr')"),
  gam_case("mcycle", "accel ~ s(times, k=40, bs='cr')", weighted = TRUE),
  gam_case("mcycle", "accel ~ s(times, k=20, bs='cc')"),
  gam_case("mcycle", "accel ~ s(times, k=20) + s(scrambled, k=6) + factor(weight)"),
  gam_case("bike_rentals", paste(
    "rentals ~ s(hour, k=20, bs='cc', period=24) + s(temperature, bs='cr') + s(humidity, bs='cr')",
    "+ s(day_of_year, bs='cr') + wind_speed + weather + working_day"), list(hour = c(0, 24))),
  gam_case("bike_rentals", paste(
    "rentals ~ s(hour, bs='cc') + s(day_of_year, k=15, bs='cc', period=c(0.5, 365.5))",
    "+ s(wind_speed, bs='cr') + s(feels_like) + weekday + holiday"),
    list(day_of_year = c(0.5, 365.5)), weighted = TRUE),
  gam_case("bike_rentals", "rentals ~ s(scrambled) + factor(hour)")
), "gam.json")
