# By default mgcv's tail probabilities are good only to 2e-5, and smaller p-values are noise.
# This asks its own routine for more digits where they matter.
local({
  usual <- mgcv::psum.chisq
  precise <- function(...) {
    rough <- usual(...)
    fine <- if (rough < 1e-3) usual(..., tol = 1e-10, nlim = 1e6) else rough
    if (fine > 1) rough else fine  # Above 1, it has given up.
  }
  assignInNamespace("psum.chisq", precise, "mgcv")
})
