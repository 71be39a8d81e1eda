# Writes marginal.json: average predictions and their contrasts, by the delta method on mgcv's fits.
# Run from the project's root: Rscript tests/reference/marginal.R
library(mgcv)

bikes <- read.csv("orangecontrib/reglab/datasets/bike_rentals.csv", stringsAsFactors = TRUE)
bikes$busy <- as.numeric(bikes$rentals > 200)
bikes$few <- bikes$rentals %/% 60
# At night no hour is busy, which would separate the classes.
bikes <- bikes[bikes$hour >= 7 & bikes$hour <= 21, ]
bikes <- bikes[seq(1, nrow(bikes), by = 7), ]

one_case <- function(formula, family, r_family, variable, values) {
  fit <- gam(as.formula(formula), family = r_family, data = bikes, method = "REML")
  averages <- lapply(values, function(value) {
    rows <- bikes
    rows[[variable]][] <- value
    X <- predict(fit, rows, type = "lpmatrix")
    eta <- drop(X %*% coef(fit))
    list(mean = mean(fit$family$linkinv(eta)), gradient = colMeans(X * fit$family$mu.eta(eta)))
  })
  error <- function(gradient) sqrt(drop(gradient %*% vcov(fit) %*% gradient))
  contrast <- function(scale, slope) {
    a <- averages[[1]]
    b <- averages[[2]]
    c(scale(b$mean) - scale(a$mean), error(slope(b$mean) * b$gradient - slope(a$mean) * a$gradient))
  }
  contrasts <- list(difference = contrast(identity, function(m) 1),
                    ratio = contrast(log, function(m) 1 / m))
  if (family == "binomial") contrasts$odds_ratio <- contrast(qlogis, function(m) 1 / (m * (1 - m)))
  list(formula = formula, family = family, variable = variable, values = values,
       means = sapply(averages, function(each) each$mean),
       errors = sapply(averages, function(each) error(each$gradient)), contrasts = contrasts)
}

by_day <- "working_day + s(hour, by = working_day, bs = 'cr') + s(temperature)"
tensor <- "te(temperature, humidity) + working_day * wind_speed + s(hour)"
jsonlite::write_json(list(
  one_case(paste("rentals ~", by_day), "gaussian", gaussian(), "hour", c(8, 13)),
  one_case(paste("rentals ~", tensor), "gaussian", gaussian(), "temperature", c(5, 25)),
  one_case(paste("busy ~", by_day), "binomial", binomial(), "working_day", c("no", "yes")),
  one_case(paste("busy ~", tensor), "binomial", binomial(), "humidity", c(40, 80)),
  one_case(paste("few ~", by_day), "poisson", poisson(), "temperature", c(5, 25)),
  one_case(paste("rentals ~", tensor), "negative_binomial", nb(), "working_day", c("no", "yes"))
), "tests/reference/marginal.json", auto_unbox = TRUE, digits = 10, pretty = TRUE)
