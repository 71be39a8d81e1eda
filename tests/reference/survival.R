# Writes survival.json: Cox and censored normal models of the liver data, and a gamm() of the chicks.
# Run from the project's root: Rscript tests/reference/survival.R
library(mgcv)
library(survival)

d <- read.csv("orangecontrib/reglab/datasets/liver.csv", stringsAsFactors = TRUE)
d$event <- as.numeric(d$died == "yes")
d$rounded <- ceiling(d$years * 4) / 4
d$w <- 1 + seq_len(nrow(d)) %% 3
some <- seq(1, nrow(d), by = 10)

plain <- coxph(Surv(rounded, event) ~ age + sex + log(bilirubin) + strata(oedema), d, weights = w,
               ties = "breslow", robust = FALSE)
whole <- coxph(Surv(years, event) ~ age + oedema + poly(log(bilirubin), 2), d, ties = "breslow")
curves <- summary(survfit(whole, d[c(2, 5), ], conf.type = "log-log"), times = c(2, 5, 9))

smooth <- function(fit, is_centred) {
  X <- scale(predict(fit, type = "lpmatrix"), center = is_centred, scale = FALSE)
  list(eta = drop(X %*% coef(fit))[some], se = sqrt(rowSums(X %*% fit$Vp * X))[some],
       edf = sum(fit$edf), aic = AIC(fit), p = summary(fit)$s.table[, 4])
}
limited <- pmax(d$albumin, 3.3)

chicks <- read.csv("orangecontrib/reglab/datasets/chicks.csv", stringsAsFactors = TRUE)
mixed <- gamm(log(weight) ~ s(day, k = 6) + diet, correlation = corAR1(form = ~ day | chick),
              data = chicks, method = "REML")

jsonlite::write_json(digits = 8, auto_unbox = TRUE, path = "tests/reference/survival.json", list(
  plain = list(estimate = coef(plain), error = sqrt(diag(vcov(plain))), aic = AIC(plain)),
  whole = list(zph = cox.zph(whole)$table[1:3, "chisq"], concordance = whole$concordance[["concordance"]],
               survival = c(curves$surv), lower = c(curves$lower), upper = c(curves$upper)),
  cox = smooth(gam(rounded ~ s(age) + s(bilirubin) + sex, cox.ph, d, weights = event), TRUE),
  censored_normal = smooth(gam(cbind(limited, ifelse(albumin > 3.3, limited, -Inf)) ~ s(age) + s(bilirubin) + sex,
                               cnorm, d, method = "REML"), FALSE),
  censored_lognormal = smooth(gam(cbind(log(years), ifelse(event == 1, log(years), Inf)) ~ s(age) + s(bilirubin) + sex,
                                  cnorm, d, method = "REML"), FALSE),
  rho = unname(coef(mixed$lme$modelStruct$corStruct, FALSE))
))
