# docs/ holds written pages, so the site is built elsewhere.
destination: build/site

template:
  bootstrap: 5

reference:
- title: Solve
  contents:
  - fbsde_solve
  - starts_with("method_")
  - print.fbsde_method
- title: State a problem
  contents:
  - fbsde_problem
  - print.fbsde_problem
  - translation
- subtitle: Forward processes
  contents:
  - starts_with("sde_")
  - starts_with("jump_")
  - simulate.fbsde_sde
- subtitle: Contracts and domains
  contents:
  - starts_with("event")
  - starts_with("boundary_")
- subtitle: Drivers and payoffs
  desc: Building blocks that run in compiled code.
  contents:
  - starts_with("driver_")
  - starts_with("payoff_")
- subtitle: Examples
  contents:
  - starts_with("example_")
- title: Use a solution
  contents:
  - ends_with(".fbsde_solution")
  - fbsde_gradient
  - fbsde_greeks
  - fbsde_exposure
  - fbsde_hedge
- title: Experiments and the paper
  contents:
  - contains("fbsde_convergence")
  - contains("paper")
  - heston_adi
- title: Regression trees
  contents:
  - contains("regression_tree")
