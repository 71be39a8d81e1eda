# Writes earth's answers to earth.json, so that the tests of MARS need no R.
# Run from the project's root: Rscript tests/reference/earth.R
suppressMessages(library(earth))
library(jsonlite)

# Every fourth row is held out. The tests build the further columns in the same way.
earth_case <- function(name, y, x, degree, weighted = FALSE, classes = FALSE) {
  data <- read.csv(file.path("orangecontrib/reglab/datasets", paste0(name, ".csv")),
                   stringsAsFactors = TRUE)
  row <- seq_len(nrow(data))
  if (name == "bike_rentals") data$busy <- as.numeric(data$rentals > 200)
  data$w <- 1 + (row %% 4) / 2
  training <- data[row %% 4 != 0, ]
  test <- data[row %% 4 == 0, ]
  options <- list(reformulate(x, y), data = training, degree = degree)
  if (weighted) options$weights <- training$w
  if (classes) options$glm <- list(family = binomial)
  fit <- do.call(earth, options)
  errors <- test[[y]] - predict(fit, test, type = "response")
  list(data = name, y = y, x = I(x), degree = degree, weighted = weighted, classes = classes,
       rmse = sqrt(mean(errors^2)), n_terms = length(fit$selected.terms), n_rows = nrow(training),
       rss = fit$rss, gcv = fit$gcv, penalty = fit$penalty)
}

bikes <- c("hour", "temperature", "humidity", "day_of_year", "working_day", "weather")
houses <- c("Gr_Liv_Area", "Year_Built", "Total_Bsmt_SF", "Lot_Area", "Neighborhood")
cases <- list(
  earth_case("mcycle", "accel", "times", 1),
  earth_case("mcycle", "accel", "times", 1, weighted = TRUE),
  earth_case("chicks", "weight", c("day", "diet"), 2),
  earth_case("bike_rentals", "rentals", bikes, 1),
  earth_case("bike_rentals", "rentals", bikes, 2),
  earth_case("bike_rentals", "rentals", bikes, 3),
  earth_case("bike_rentals", "busy", bikes, 2, classes = TRUE),
  earth_case("ames", "Sale_Price", houses, 1),
  earth_case("ames", "Sale_Price", houses, 2)
)
write_json(cases, "tests/reference/earth.json", auto_unbox = TRUE, digits = NA, pretty = TRUE)
