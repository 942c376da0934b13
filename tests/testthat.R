library(testthat)
library(treebsde)

test_check("treebsde")
