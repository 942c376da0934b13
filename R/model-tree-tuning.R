# The constants of the default method's plan. Work is in the rough nanoseconds of cost.h, and a
# width is the larger of n and m d.
tuning <- list(
  # Independent scrambles give the standard error. More would know it better, but each would have
  # fewer points, and a Sobol sequence gains with its length.
  n_scrambles = 16,

  # The standard error that a default solve aims for, as a share of Y0, up to width 10. It loosens
  # by this power of the width, since a path costs more.
  goal = 2.5e-5, goal_growth = 0.25,
  # A nonlinear driver needs every step of a path, so its goal has this power up to width 100.
  nonlinear_growth = 0.65,
  # With early exercise, noise far below the gap between the bounds is not worth buying: the goal
  # is this share of the gap, but at most `loosest_goal` of Y0.
  gap_share = 0.1, loosest_goal = 3.75e-4,
  # The work of a default solve up to width 10, and its powers of the width below and above 100.
  budget = 1.5e9, budget_growth = c(0.6, 0.4),
  # A problem whose error is then above this share of Y0 may take this many budgets in all.
  hard_goal = 6e-4, hard_budget = 4,
  # The share of that budget which the direct estimate gets before it is compared with the trees.
  direct_trial = 0.1,
  # A guide for steering is given up on after this many budgets.
  settling_budget = 3,
  # One new model may take this share of what is left, so that there are paths to use it on.
  model_share = 0.6,

  # The first model is cheap: it shows which error is largest.
  first_steps = 8, first_training = 2048, first_paths = 4096,
  # The least that a default solve's model has, so that it predicts well, unless it is this wide.
  least_steps = 16, least_american_steps = 64, least_training = c(plain = 8192, choice = 16384),
  # With one coordinate, steps are cheap, and more of them follow a kink near the horizon.
  least_single_steps = 32,
  widest_refined = 500,
  # Features chosen on this many paths are kept by later models.
  trusted_training = 8192,
  # Past these a model is not refined.
  most_steps = 4096, most_leaves = 256, most_training_bytes = 2e9,

  # A bias is cut once it surely exceeds this share of the error within reach. A tolerance must
  # leave room for both biases at once.
  bias_share = 0.5,
  # A better fit must stand to save this many times its cost.
  least_saving = 3,
  # Euler paths are unstable if halving the steps moves their ends by this share of their size.
  unstable_gap = 0.3,
  # Two steps span at most this many times the time in which a coordinate reverts.
  most_reversions = 2,

  # The order of the step is read from gaps of this many standard errors. A ratio of gaps within
  # `usual_share` of the assumed one confirms it. None below `least_ratio` is extrapolated in full.
  clear_score = 6, usual_share = 0.85, least_ratio = 1.4,
  # The share of a move to the limit that stays in the interval, by the order that was found.
  limit_doubt = c(slower = 0.5, usual = 0.15),
  # The grid is made finer, up to so many times, around a node with this share of an option's value.
  crowded_share = 0.25, most_zooms = 5,
  # What exercise between the nodes of that grid can still add, as a share of Y0.
  between_nodes = 2e-7,

  # Paths grow by at most this factor before the errors are measured again, and are drawn in rounds
  # of about this work, between which the progress bar moves.
  most_growth = 8, round_work = 2e9,
  # A spread that rests on fewer effective paths than this is not yet trusted, unless its noise is
  # below this share of the usual goal.
  trusted_paths = 20, negligible_share = 0.25,
  # The regression bias is measured on this many runs of steps, with at most this share of the work
  # of the fresh paths, until its noise is below these shares of the other errors.
  n_runs = 16, branching_share = 0.4, sharpness = c(noise = 0.6, own = 0.25, time_step = 0.5),
  # A noisy estimate of a bias enters the interval with this share of its variance.
  bias_noise_share = 0.7,
  # The scrambles' own weight for the control is used if its t statistic is at least this.
  least_control_score = 3,
  # A payoff's jump leaves noise of at least this many times the paths' spread over their number.
  jump_noise = 4,
  # The least noise of an estimate on trees, as a share of Y0.
  rare_noise = 1.5e-6,
  # Values whose kurtosis is above this may have a tail that the paths do not show. The standard
  # error grows by `tail_widening` over the number of effective paths.
  heavy_kurtosis = 30, tail_widening = 3,
  # A payoff's growth is then taken out if that raises the noise by less than `growth_noise` times,
  # or moves the estimate by `missed_mean_score` standard errors.
  growth_noise = 3, missed_mean_score = 4,
  # Normals are made in single precision, which leaves about this share of the paths' spread.
  normal_error = 1e-7,
  # What the direct estimate's integrals of rates leave, as a share of Y0.
  quadrature_error = 1e-7,

  # Z0 comes from differences up to this many Brownian motions. Without trees they are over the
  # first share of W's last spread, and never over more than the second of the room that Y has.
  most_differences = 6, difference_step = c(direct = 0.005, longest = 0.05),

  # No machine is expected to do more than this work in a second of one thread.
  fastest_work = 5e9,
  # A request for paths is refused above this many days of one core.
  most_days = 7
)
