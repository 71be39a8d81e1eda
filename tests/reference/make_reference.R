# Writes R's answers to the JSON files beside it, so that the tests need no R.
# Run from the project's root: Rscript tests/reference/make_reference.R
library(mgcv)
library(jsonlite)
source("tests/reference/precise_tails.R")

read_example <- function(name) {
  data <- read.csv(file.path("orangecontrib/reglab/datasets", paste0(name, ".csv")),
                   stringsAsFactors = TRUE)
  # The tests build the further columns in the same way.
  row <- seq_len(nrow(data))
  data$weight <- 1 + (row %% 4) / 2
  data$scrambled <- (row * 7919) %% 10007 / 10007 + row / nrow(data)
  if (name == "bike_rentals") {
    data$busy <- as.numeric(data$rentals > 200)
    data$few <- data$rentals %/% 60
    data$spare <- 12 - data$few
    data$share <- (data$humidity + 0.5) / 101
  }
  data
}

# At most 150 rows, spread over the data, keep the files small.
some_rows <- function(data, n = 150) unique(round(seq(1, nrow(data), length.out = n)))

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

# `formula` is ours, and R takes a cyclic term's period as `knots`. `every` thins the rows.
gam_case <- function(name, formula, family = "gaussian", link = NULL, knots = NULL,
                     weighted = FALSE, select = FALSE, every = 1) {
  data <- read_example(name)
  data <- droplevels(data[seq(1, nrow(data), by = every), ])
  data$w <- if (weighted) data$weight else 1
  for_r <- lapply(gsub(", period=(c\\([^)]*\\)|[0-9]+)", "", formula), as.formula)
  several <- length(formula) > 1
  make <- switch(family, gaussian = if (several) gaulss else gaussian, binomial = binomial,
                 poisson = poisson, negative_binomial = nb, gamma = Gamma, beta = betar,
                 tweedie = tw, student_t = scat, shash = shash)
  r_link <- if (is.null(link) && family == "gamma") "log" else link
  fit <- gam(if (several) for_r else for_r[[1]], data = data, weights = w, knots = knots,
             family = do.call(make, as.list(c(link = r_link))), select = select, method = "REML")
  rows <- some_rows(data, 60)
  # Rows of the data, and two whose smoothed variables lie beyond it.
  beyond <- data[c(1, 1), ]
  for (term in unlist(lapply(fit$smooth, `[[`, "term"))) {
    if (is.numeric(data[[term]])) beyond[[term]] <- extendrange(data[[term]], f = 0.1)
  }
  used <- intersect(unlist(lapply(for_r, all.vars)), names(data))
  at <- rbind(data[rows, ], beyond)[used]
  predicted <- predict(fit, at, se.fit = TRUE)
  tests <- summary(fit)
  parts <- predict(fit, at, type = "terms", se.fit = TRUE)
  smooths <- lapply(seq_along(fit$smooth), function(i) {
    label <- fit$smooth[[i]]$label
    list(term = label, edf = tests$s.table[i, "edf"], p_value = tests$s.table[i, "p-value"],
         effect = unname(parts$fit[1:12, label]), standard_error = unname(parts$se.fit[1:12, label]))
  })
  constants <- c(if (fit$scale.estimated) fit$sig2,
                 if (!is.null(fit$family$getTheta)) fit$family$getTheta(TRUE))
  list(data = name, formula = I(formula), family = family, link = link, weighted = weighted,
       select = select, every = every, at = at,
       fit = t(unname(as.matrix(predicted$fit))),
       standard_error = t(unname(as.matrix(predicted$se.fit))),
       edf = sum(fit$edf), n_coefficients = length(coef(fit)), constants = I(as.numeric(constants)),
       aic = AIC(fit), deviance_explained = tests$dev.expl, smooths = smooths,
       estimate_names = I(names(tests$p.coeff)), estimates = I(unname(tests$p.coeff)),
       sp = I(unname(if (is.null(fit$full.sp)) fit$sp else fit$full.sp)),
       unconditional = t(unname(as.matrix(predict(fit, at, se.fit = TRUE,
                                                  unconditional = !is.null(fit$Vc))$se.fit))),
       estimate_errors = I(as.vector(tests$p.table[, "Std. Error"])),
       concurvity = if (length(smooths) && !several && !any(grepl("re.)", formula)))
         lapply(c(worst = "worst", observed = "observed"),
                function(kind) I(unname(tail(concurvity(fit)[kind, ], length(smooths))))))
}

# R evaluates `cases` only if it is used, so naming a file on the command line skips the others.
write_cases <- function(cases, name) {
  if (length(commandArgs(TRUE)) && !name %in% commandArgs(TRUE)) return(invisible())
  lines <- vapply(cases, toJSON, "", digits = I(10), auto_unbox = TRUE, dataframe = "columns",
                  null = "null")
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

bike <- function(...) gam_case("bike_rentals", ..., every = 5)
daily <- "~ s(hour, k=12, bs='cr') + s(temperature) + s(scrambled, bs='cr') + working_day"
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
    "+ s(day_of_year, bs='cr') + wind_speed + weather + working_day"), knots = list(hour = c(0, 24))),
  gam_case("bike_rentals", paste(
    "rentals ~ s(hour, bs='cc') + s(day_of_year, k=15, bs='cc', period=c(0.5, 365.5))",
    "+ s(wind_speed, bs='cr') + s(feels_like) + weekday + holiday"),
    knots = list(day_of_year = c(0.5, 365.5)), weighted = TRUE),
  gam_case("bike_rentals", "rentals ~ s(scrambled) + factor(hour)"),
  gam_case("mcycle", "accel ~ s(times, k=20, bs='ps')"),
  gam_case("mcycle", "accel ~ s(times, k=15, bs='ps', m=c(1, 1))"),
  gam_case("mcycle", "accel ~ s(times, k=15, m=3) + s(scrambled, bs='ts')"),
  gam_case("mcycle", "accel ~ s(times, k=15, bs='cs') + s(scrambled, k=4, fx=TRUE)"),
  gam_case("mcycle", "accel ~ s(times, k=15, bs='cr', sp=5) + s(scrambled, bs='ps', sp=0.1)"),
  gam_case("mcycle", "accel ~ s(times, k=15, sp=0.01)"),
  gam_case("mcycle", "accel ~ s(times, k=15) + s(scrambled, bs='cr')", select = TRUE),
  gam_case("cars", "log(dist) ~ log(speed) + I(speed^2) + offset(sqrt(speed) / 10)"),
  bike("rentals ~ weekday * temperature + humidity:holiday + weather / wind_speed"),
  bike("rentals ~ (working_day + factor(weight) + temperature)^2 - 1"),
  bike("rentals ~ s(temperature, feels_like) + s(hour, bs='cr')"),
  bike("rentals ~ s(temperature, humidity, hour, k=50)"),
  gam_case("bike_rentals", "rentals ~ s(temperature, humidity, k=20) + s(hour, bs='cr')"),
  gam_case("bike_rentals", "rentals ~ s(day_of_year, hour)"),
  bike("rentals ~ s(hour) + s(hour, temperature, k=40)"),
  bike("rentals ~ te(hour, temperature)", select = TRUE),
  bike("rentals ~ te(hour, temperature, k=c(12, 4), bs=c('cc', 'ps'), sp=c(0.5, 20))"),
  bike("rentals ~ te(hour, temperature, humidity, k=c(8, 3, 4), bs=c('tp', 'cr', 'ps'))"),
  bike("rentals ~ te(temperature, humidity, hour, d=c(2, 1), k=c(8, 8))"),
  bike("rentals ~ ti(hour, k=12) + ti(temperature) + ti(hour, temperature, bs=c('cr', 'ps'))"),
  bike("rentals ~ s(hour, k=12, bs='cr') + s(temperature, bs='cr') + ti(hour, temperature)"),
  bike("rentals ~ s(hour, k=8, bs='cr') + te(hour, temperature, k=c(8, 5))"),
  bike("rentals ~ te(temperature, hour, k=c(5, 9), bs=c('cr', 'cc')) + te(humidity, hour, k=c(4, 9), bs=c('cr', 'cc'))"),
  bike("rentals ~ working_day + s(hour, k=15, by=working_day) + s(day_of_year, by=humidity, bs='cr')"),
  bike("rentals ~ s(hour, bs='cr') + s(weekday, bs='re') + s(weather, holiday, bs='re') + s(weather, temperature, bs='re')"),
  bike(paste("busy", daily), "binomial"),
  bike(paste("busy", daily), "binomial", "probit"),
  bike(paste("busy", daily), "binomial", "cloglog"),
  bike(paste("working_day ~ te(hour, rentals) + s(temperature)"), "binomial"),
  bike(paste("cbind(few, spare)", daily), "binomial"),
  bike(paste("few", daily, "+ offset(log(weight))"), "poisson"),
  bike(paste("rentals", daily), "poisson", "sqrt", weighted = TRUE),
  bike(paste("rentals", daily), "negative_binomial"),
  bike(paste("few", daily), "negative_binomial", weighted = TRUE, select = TRUE),
  bike(paste("rentals", daily), "gamma", weighted = TRUE),
  bike("rentals ~ s(hour, bs='cr', sp=3) + s(temperature)", "gamma"),
  gam_case("cars", "dist ~ s(speed)", "gamma", "inverse"),
  bike(paste("rentals", daily), "gaussian", "log"),
  bike("share ~ s(hour, bs='cc') + s(day_of_year) + weather", "beta"),
  bike(paste("few", daily), "tweedie"),
  bike("wind_speed ~ s(hour, bs='cr') + s(day_of_year)", "tweedie", weighted = TRUE),
  bike(paste("rentals", daily), "student_t"),
  gam_case("mcycle", "accel ~ s(times, k=20)", "student_t"),
  gam_case("mcycle", c("accel ~ s(times, k=20)", "~ s(times)")),
  bike(c("sqrt(rentals) ~ s(hour, k=15, bs='cr') + s(temperature)", "~ s(hour, bs='cr') + working_day")),
  gam_case("mcycle", c("accel ~ s(times, k=20)", "~ s(times)", "~ 1", "~ 1"), "shash"),
  bike(c("temperature ~ s(day_of_year) + s(hour, bs='cc')", "~ s(day_of_year)", "~ s(day_of_year, k=5)",
         "~ weather"), "shash"),
  bike("log(few + 1) ~ s(hour, k=12, bs='cr') + temperature"),
  bike(paste('rentals ~ s(hour, k=12) + I(temperature > 25) + I(weather == "clear")',
             "+ I((humidity - 60) * (humidity >= 60))")),
  bike("rentals ~ s(hour, bs='cc', m=2) + s(temperature, bs='cr', m=1) + s(holiday, bs='re', k=2)")
), "gam.json")

# `excluded` is the term to predict without.
grouped_case <- function(formula, family, excluded) {
  data <- read_example("bike_rentals")
  data <- droplevels(data[seq(1, nrow(data), by = 5), ])
  fit <- gam(as.formula(formula), switch(family, negative_binomial = nb(), family), data,
             method = "REML")
  invisible(capture.output(components <- gam.vcomp(fit)))
  predicted <- predict(fit, data[1:20, ], exclude = excluded, se.fit = TRUE)
  list(formula = formula, family = family, excluded = excluded,
       components = data.frame(term = rownames(components), unname(components)),
       fit = as.vector(predicted$fit), standard_error = as.vector(predicted$se.fit))
}

groups <- "s(hour, k=12, bs='cr') + s(weather, bs='re') + s(working_day, temperature, bs='re')"
write_cases(list(
  grouped_case(paste("rentals ~", groups), "gaussian", "s(weather)"),
  grouped_case(paste("few ~", groups), "poisson", "s(working_day,temperature)"),
  grouped_case(paste("rentals ~", groups), "negative_binomial", "s(hour)")
), "grouped.json")

# Rows of the data, points between them, and two points beyond them.
spread_points <- function(x) {
  c(x[some_rows(data.frame(x), 40)], seq(min(x), max(x), length.out = 25),
    range(x) + c(-0.05, 0.05) * diff(range(x)))
}

spline_case <- function(name, y, x, ..., weighted = FALSE, every = 1, at_rows = FALSE) {
  data <- read_example(name)
  data <- data[seq(1, nrow(data), by = every), ]
  fit <- smooth.spline(data[[x]], data[[y]], w = if (weighted) data$weight, all.knots = TRUE, ...,
                       control.spar = list(tol = 1e-7, eps = 1e-10, high = 3))
  at <- if (at_rows) data[[x]][some_rows(data, 60)] else spread_points(data[[x]])
  list(data = name, y = y, x = x, given = list(...), weighted = weighted, every = every, at = at,
       fit = predict(fit, at)$y, edf = fit$df, lambda = fit$lambda)
}

write_cases(list(
  spline_case("cars", "dist", "speed", lambda = 1e-5),
  spline_case("cars", "dist", "speed", lambda = 0.01),
  spline_case("cars", "dist", "speed", lambda = 0.001, weighted = TRUE),
  spline_case("cars", "dist", "speed", df = 6),
  spline_case("cars", "dist", "speed"),
  spline_case("mcycle", "accel", "times"),
  spline_case("mcycle", "accel", "times", weighted = TRUE),
  spline_case("mcycle", "accel", "times", df = 25),
  spline_case("bike_rentals", "rentals", "hour"),
  spline_case("bike_rentals", "rentals", "day_of_year", weighted = TRUE),
  spline_case("bike_rentals", "temperature", "day_of_year", cv = TRUE, every = 50),
  # These all but interpolate. Between the rows, R's 0.333 for a third then shows.
  spline_case("mcycle", "accel", "scrambled", cv = TRUE, at_rows = TRUE),
  spline_case("bike_rentals", "temperature", "scrambled", cv = TRUE, every = 20, at_rows = TRUE),
  spline_case("bike_rentals", "temperature", "scrambled", lambda = 1e-4)
), "smooth_spline.json")

# Where the 0.333 moves the curve by more than a thousandth of sd(y), between or beyond the rows.
write_cases(list(
  spline_case("cars", "dist", "speed", lambda = 1e-6),
  spline_case("mcycle", "accel", "scrambled", lambda = 1e-6),
  spline_case("mcycle", "accel", "scrambled", cv = TRUE),
  spline_case("bike_rentals", "temperature", "scrambled", cv = TRUE, every = 20)
), "smooth_spline_rounding.json")

# `predict` is a function of the data and of the points to predict at.
cars_case <- function(smoother, settings, predict) {
  at <- c(cars$speed, seq(4, 25, by = 0.25))
  list(smoother = smoother, settings = settings, at = at, fit = unname(predict(cars, at)))
}
nearest <- function(k, fit) function(data, at) {
  sapply(at, function(x) fit(data[head(order(abs(data$speed - x)), k), ], x))
}
running_mean <- function(k) cars_case("RunningMean", list(k = k), nearest(k, \(d, x) mean(d$dist)))
regressed <- function(formula) function(data, at) {
  suppressWarnings(predict(lm(formula, data), data.frame(speed = at)))
}
running_line <- function(k) cars_case("RunningLine", list(k = k), nearest(k, regressed(dist ~ speed)))
binned <- function(equal, breaks) cars_case("BinnedMean", list(bins = 5, equal = equal), \(d, at) {
  bin <- function(x) cut(x, breaks, include.lowest = TRUE)
  as.vector(tapply(d$dist, bin(d$speed), mean)[bin(at)])
})

write_cases(list(
  running_mean(1), running_mean(5), running_mean(20), running_line(5), running_line(20),
  binned("width", 5), binned("count", quantile(cars$speed, 0:5 / 5)),
  cars_case("RegressionSpline", list(knots = 3), regressed(dist ~ splines::bs(speed, df = 6))),
  cars_case("RegressionSpline", list(knots = c(10, 17.5), basis = "truncated", degree = 1),
            regressed(dist ~ speed + pmax(speed - 10, 0) + pmax(speed - 17.5, 0))),
  cars_case("RegressionSpline", list(knots = 3, basis = "natural"),
            regressed(dist ~ splines::ns(speed, df = 4)))
), "lecture.json")

# What crPlot draws, caught on its way to plot().
component_case <- function(name, y, curve, added, others) {
  data <- read_example(name)
  data <- droplevels(data[seq(1, nrow(data), by = 40), ])
  drawn <- NULL
  catching <- getS3method("crPlot", "lm", envir = asNamespace("car"))
  environment(catching) <- list2env(list(plot = function(x, y, ...) {
    drawn <<- y
    graphics::plot(x, y)
  }), parent = asNamespace("car"))
  fit <- do.call(lm, list(reformulate(c(curve, added, others), y), data))
  pdf(NULL)
  catching(fit, curve, smooth = FALSE)
  classic <- if (is.numeric(data[[added]])) unname(car::avPlot(fit, added))
  dev.off()
  list(y = y, curve = curve, added = added, others = I(others), ordinates = unname(drawn),
       classic = classic, errors = unname(coef(summary(fit))[curve, 1:2]))
}

write_cases(list(
  component_case("bike_rentals", "rentals", "temperature", "feels_like", c("hour", "weather")),
  component_case("bike_rentals", "rentals", "humidity", "weather", "hour")
), "car.json")
