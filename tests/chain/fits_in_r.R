# Writes fits_in_r.json: small made-up tables, and what R's standard packages fit to them.
#
#     Rscript tests/chain/fits_in_r.R > tests/chain/fits_in_r.json

set.seed(1)
n <- 200
x <- round(runif(n, -2, 2), 3)
z <- round(rnorm(n), 3)
group <- sample(25, n, replace = TRUE, prob = 1:25)
latent <- 0.8 * x - 0.5 * z + rnorm(n)
rows <- data.frame(
  x, z, group,
  curved = round(sin(2 * x) + 0.5 * z + rnorm(n, sd = 0.4), 3),
  grouped = round(0.8 * x + rnorm(25)[group] + rnorm(n), 3),
  binary = as.integer(latent > 0.3),
  censored = round(pmax(latent, 0), 3),
  class = apply(cbind(0, 1.5 * x, 1.5 * z - x) - log(rexp(3 * n)), 1, which.max) - 1
)

spline <- mgcv::gam(curved ~ s(x) + z, data = rows, method = "REML")
mixed <- lme4::lmer(grouped ~ x + z + (1 | group), data = rows)
tobit <- survival::survreg(
  survival::Surv(censored, censored > 0, type = "left") ~ x + z, data = rows, dist = "gaussian"
)
fits <- list(
  spline = list(mean = c(fitted(spline)), spread = sqrt(spline$sig2), freedom = sum(spline$edf)),
  mixed = list(
    mean = unname(fitted(mixed)), spread = sigma(mixed), variance = c(lme4::VarCorr(mixed)$group)
  ),
  probit = list(mean = unname(predict(glm(binary ~ x + z, binomial("probit"), rows)))),
  tobit = list(mean = unname(predict(tobit)), spread = tobit$scale),
  multinomial = list(chances = fitted(nnet::multinom(class ~ x + z, rows, trace = FALSE)))
)
cat(jsonlite::toJSON(c(list(rows = as.list(rows)), fits), digits = 3, auto_unbox = TRUE), "\n", sep = "")
