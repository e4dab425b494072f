//! The parameters: what each trades off, then `name: type = default, min, max`.
//!
//! Any values within the ranges must give right answers, and the fuzzer draws from them. *Work* is counted in
//! steps of roughly equal cost, some 100 million to the second.

super::parameters! {
    // Clause learning.

    /// What a conflict leaves of each VSIDS score. Lower follows recent conflicts more closely.
    vsids_decay: f64 = 0.95, 0.5, 0.999;
    /// How deep clause minimisation follows reasons. Deeper gives shorter clauses, more slowly.
    minimize_depth: u32 = 40, 0, 1000;
    /// How deep clause minimisation follows lazy reasons, which cost more since a propagator must be asked.
    minimize_lazy_depth: u32 = 1, 0, 10;
    /// The inferences behind a failure whose variables share its dom/wdeg weight, in search that does not learn.
    blame_reasons: usize = 6, 1, 100;
    /// Learnt clauses up to this glue (LBD) are never deleted.
    core_glue: u16 = 2, 1, 8;
    /// Learnt clauses up to this glue survive one more reduction unused than the rest.
    middle_glue: u16 = 6, 1, 30;
    /// The conflicts before the first reduction of learnt clauses. More keeps more, and propagates slower.
    reduce_interval: u64 = 2000, 10, 20_000;
    /// By how many conflicts each interval between reductions is longer than the last.
    reduce_growth: u64 = 200, 1, 2000;
    /// The longest interval between reductions, which keeps the memory of a long run steady.
    reduce_max_interval: u64 = 30_000, 1000, 1_000_000;
    /// The part of the idle learnt clauses that a reduction keeps, those of the lowest glue.
    reduce_keep: f64 = 0.25, 0.0, 0.9;
    /// Once learnt clauses take this many words of four bytes, all are dropped.
    learnt_words: usize = 1 << 30, 20_000, 1 << 30;
    /// The work for vivification, as a part of that for VSIDS. 0 switches it off.
    vivify_share: f64 = 0.1, 0.0, 2.0;
    /// The highest glue of a clause that is vivified.
    vivify_glue: u16 = 8, 1, 100;
    /// A variable with more bound literals than this gives up its unused ones at each reduction.
    recycle_ladder: usize = 32, 1, 1000;

    // Variables without bounds.

    /// How far the first assumed bounds reach. Each next window reaches the square of that.
    window_radius: i64 = 100, 2, 1_000_000;
    /// The conflicts without a solution after which a window is put aside for another. It doubles each time.
    window_patience: u64 = 20_000, 1, 1_000_000;
    /// The better solutions in one window after which it is put aside, and search becomes free.
    window_improvements: u64 = 1000, 2, 2000;

    // Floats.

    /// Whether floats become integers where that is exact. With 0, intervals are searched all the same.
    scale_floats: u8 = 1, 0, 1;

    // Creeping bounds.

    /// A variable that moves this often in one propagation is checked for a cycle, and again at each doubling.
    creep_rises: u32 = 8, 1, 64;
    /// The work in one propagation after which bounds that still creep are left to search.
    creep_work: u64 = 2_000_000, 0, 100_000_000;

    // Presolve. Its budgets trade time before search for a stronger model.

    /// Whether a half reification becomes a full one where that loses no solution of the outputs.
    complete_implications: u8 = 1, 0, 1;
    /// Distinct lists that have more pairs of cells to compare are packed into words.
    distinct_cells: usize = 200_000, 0, 100_000_000;
    /// The smallest clique that becomes an all-different or an at-most-one.
    clique_size: usize = 4, 3, 100;
    /// The adjacency tests in one search for cliques.
    clique_work: usize = 5_000_000, 20, 100_000_000;
    /// The most values, times variables that they determine, of a root that is searched for dominated values.
    dominance_images: u64 = 20_000, 20, 1_000_000;
    /// The images that dominance lists or compares in all.
    dominance_work: i64 = 3_000_000, 100, 100_000_000;
    /// The most assignments of an expression on two variables that becomes a table. One gets 4 times that, three 1/4.
    tabulate_pairs: u64 = 1 << 14, 16, 1 << 18;
    /// The most rows of a table for an expression with a result. More would outweigh the propagators that it replaces.
    tabulate_function_rows: u64 = 1 << 10, 8, 1 << 16;
    /// The operators that tabulation evaluates in all.
    tabulate_work: u64 = 40_000_000, 200, 1_000_000_000;
    /// A table on three variables lists what it forbids once it allows this many times as much. That propagates less.
    forbidden_ratio: usize = 8, 1, 1000;
    /// The most value literals for one n-values constraint, and rows for all index equations. More takes memory.
    expansion_size: u64 = 1 << 22, 8, 1 << 26;
    /// The fewest rows of a table that may become linear equations. They lose domain consistency.
    plane_rows: usize = 5000, 1, 1_000_000_000;
    /// The fewest rows of a table that may become a decision diagram.
    diagram_rows: usize = 1000, 2, 1_000_000;
    /// The most arcs in a decision diagram for each row of its table. Compact-table goes through 64 rows at a time. 0 switches it off.
    diagram_arcs: f64 = 0.06, 0.0, 10.0;
    /// Value precedence with more pairs of a variable and a value is a running maximum, which has no value literals.
    precedence_pairs: usize = 3000, 0, 1_000_000;
    /// The work for equivalent literals, subsumption and the elimination of Booleans by resolution. 0 switches them off.
    resolution_work: i64 = 100_000_000, 0, 10_000_000_000;
    /// The most clauses that eliminating one Boolean by resolution may add.
    resolution_growth: usize = 8, 0, 64;

    // Symmetry.

    /// The most vertices and edges in the graph of a model that is searched for symmetries.
    symmetry_size: usize = 1_000_000, 1000, 100_000_000;
    /// The work for the search for symmetries.
    symmetry_work: u64 = 100_000_000, 10_000, 10_000_000_000;
    /// The largest domain whose values may be permuted.
    symmetry_values: u64 = 200, 2, 10_000;
    /// The most pairs in one lex-leader constraint. The later ones seldom matter.
    lex_length: usize = 100, 1, 10_000;

    // Elimination.

    /// The largest root whose values are ever listed one by one.
    listed_values: u64 = 1 << 16, 4, 1 << 18;
    /// A root up to this size is listed whatever the budget and the constraint, since that can decide the problem.
    small_root: u64 = 1000, 3, 10_000;
    /// Arithmetic on a larger root keeps its propagator, unless a lookup in its place decides the problem.
    cheap_lookup: u64 = 64, 2, 10_000;
    /// The largest root that is put under an exactly-one, or whose terms in a sum merge into one lookup.
    merged_values: u64 = 512, 3, 100_000;
    /// How many times larger a table or an array may get by being put in terms of roots.
    substitution_growth: u64 = 2, 1, 16;
    /// The most pairs of values that are tested for a function between two roots.
    detection_pairs: u64 = 1 << 20, 16, 1 << 22;
    /// The values and rows that the tests for functions may look at, however small the model.
    detection_work: i64 = 500_000, 0, 100_000_000;
    /// What each cell of a table and literal of a clause adds to `detection_work`. Each constraint counts as ten.
    detection_work_per_cell: i64 = 4, 1, 100;
    /// The most pairs of values of the two roots around a cluster of constraints that becomes a table.
    cluster_pairs: u64 = 1 << 12, 16, 1 << 16;
    /// The fewest terms of a sum that merge into one function of two roots.
    merged_terms: usize = 3, 1, 1_000_000;
    /// The most pairs of values of two roots whose terms in a sum merge into one function.
    merged_pairs: u64 = 1 << 16, 16, 1 << 18;
    /// The most pairs of values behind any one term that merges into a function of two roots.
    merged_cells: u64 = 400, 4, 100_000;
    /// The cells that finding and joining clusters may go through. 0 switches it off.
    cluster_work: i64 = 20_000_000, 0, 1_000_000_000;

    // Encodings. Clauses on value literals propagate more and give short reasons, but take memory and time.

    /// Up to this many literals, at-most-one is binary clauses and not a propagator.
    pairwise_literals: usize = 6, 1, 100;
    /// Up to this many terms, a sum with unit coefficients is in a list for each variable, and no propagator of its own.
    listed_terms: usize = 3, 0, 3;
    /// A sum with more terms keeps its slack up to date, and does not add it up at each run.
    short_sum: usize = 5, 1, 100;
    /// Up to this domain size, an equation or disequality on two variables is clauses on their values.
    equation_values: u64 = 48, 2, 1000;
    /// Up to this domain size, an equation on two or three variables of an all-different passes holes on.
    distinct_equation_values: u64 = 128, 3, 1000;
    /// Up to this domain size, a variable in a disequality gets value literals, so that it can have holes.
    disequality_values: u64 = 512, 2, 10_000;
    /// Up to this domain size, or twice its number of variables, an all-different gets value literals.
    all_different_values: u64 = 2048, 2, 10_000;
    /// The fewest variables of an all-different that gets Hall intervals, if another constraint uses their bounds.
    hall_size: usize = 3, 2, 1_000_000;
    /// Up to this many values among its items, element also gets clauses on values.
    element_values: u64 = 1200, 0, 10_000;
    /// Up to this domain size, membership of a set is tied to values and not bounds; 16 times it if they have literals.
    set_values: u64 = 256, 0, 10_000;
    /// A lookup that turns at most this often is tied to its root's bounds, whose reasons recur more than values do.
    lookup_turns: usize = 2, 0, 20;
    /// The largest root whose bounds a lookup is tied to. That takes a pass over the root's values for each of the lookup's.
    lookup_values: u64 = 4096, 3, 10_000;
    /// On a root up to this size, computing with a lookup does not count as computing with the root's bounds.
    unordered_values: u64 = 8, 2, 100;
    /// Up to this many jobs on a machine, or boxes, each pair gets a literal for its order.
    ordered_jobs: usize = 200, 2, 1000;
    /// With more pairs than this on all machines together, none gets such literals, even if it is spelt as a formula.
    ordered_pairs: usize = 150_000, 0, 10_000_000;
    /// Up to this many nodes, what accumulates along a circuit is read for cuts and propagation.
    read_nodes: usize = 200, 0, 1000;
    /// Up to this many nodes, the time windows along a single route get a propagator.
    window_nodes: usize = 100, 0, 1000;
    /// The most rectangles whose projection has a variable above them all as its capacity. 0 switches that off.
    ceiling_boxes: usize = 10_000, 0, 1_000_000;
    /// Up to this many rows, a table becomes clauses and not a propagator.
    small_table: usize = 400, 2, 10_000;
    /// The cells of tables that become clauses in all. Later tables get propagators.
    encoded_cells: usize = 4_000_000, 20, 100_000_000;
    /// Up to this domain size, a binary table with about one conflict for each value is a clause for each conflict.
    conflict_values: usize = 64, 2, 1000;
    /// The most pairs of values in the bit matrix of a binary table.
    matrix_pairs: u64 = 1 << 22, 9, 1 << 24;
    /// The most pairs of values for each row of a cost table that is kept as a matrix.
    cost_sparsity: u64 = 4, 1, 100;
    /// The most partial assignments of a table that becomes its prime implicates. All tables share ten times that.
    implicate_work: usize = 200_000, 27, 2_000_000;
    /// The most prime implicates for each row of a table that they replace.
    implicates_per_row: usize = 4, 1, 100;
    /// With more values to a column, compact-table's masks are mostly zero, and rows are watched instead.
    masked_values: usize = 256, 3, 10_000;
    /// The bits of compact-table's masks in all. Later tables watch their rows, which takes less memory.
    mask_bits: usize = 1 << 28, 200, 1 << 31;

    // Propagators.

    /// Of this many variables that wait in binary tables, that with the fewest values goes first. It removes the most.
    table_lookahead: usize = 32, 1, 1000;
    /// A task crosses a full segment in up to this many steps, with reasons at one time point each, or else at once.
    time_table_steps: i64 = 4, 0, 100;
    /// A redundant propagator skips one more call for each this many runs in a row that are of no use.
    rest_patience: u32 = 2, 1, 100;
    /// The most calls that a redundant propagator skips in a row.
    rest_calls: u32 = 200, 0, 10_000;
    /// The most tasks on a resource with time-table edge finding, at the root if they are many. 0 switches it off.
    energy_tasks: usize = 2000, 0, 100_000;
    /// The most parity constraints in a system for Gaussian elimination. 0 switches it off.
    parity_rows: usize = 2000, 0, 100_000;

    // The objective and the LP relaxation.

    /// How many times a term of the objective that is itself a sum is replaced by it. Deeper gives finer cores.
    objective_depth: usize = 3, 1, 10;
    /// The most terms in an LP relaxation, and three times the most constraints. A larger one is too slow to be of use.
    lp_terms: usize = 600_000, 300, 10_000_000;
    /// The most terms in the LP relaxation of a model without an objective, where it seldom pays. 0 switches it off.
    lp_satisfaction_terms: usize = 100_000, 0, 10_000_000;
    /// The most cells of all tables whose rows become columns. 0 switches that off.
    lp_table_cells: usize = 60_000, 0, 10_000_000;
    /// The longest permutation whose elements of one array are added up in a row. 0 switches that off.
    lp_permuted: usize = 1000, 0, 100_000;
    /// The adjacency tests in the search for variables that must have equal pairs. 0 switches it off.
    lp_pigeonhole_work: usize = 2_000_000, 0, 100_000_000;
    /// The largest domain whose value literals become columns.
    lp_values: u64 = 2000, 3, 100_000;
    /// The violated rows that join a small simplex at a time, and the most cuts in one round.
    lp_round_rows: usize = 100, 3, 1000;
    /// The solves for which a row stays in the simplex while it is loose. Fewer keeps it small, and factorises more often.
    lp_idle_solves: u64 = 20, 2, 1000;
    /// Reduced-cost fixing gives up its slack divided by this, for a shorter reason.
    lp_reason_divisor: i64 = 8, 1, 1000;

    // Cuts.

    /// The most rounds of cuts in a row, at the root. 0 switches all cuts off.
    lp_cut_rounds: u32 = 100, 0, 1000;
    /// The part of the gap that cuts must close. Otherwise only those of global constraints stay.
    lp_cut_gain: f64 = 0.03, 0.0, 1.0;
    /// The work of one family of cuts in one round, on top of two passes over the program.
    lp_cut_work: u64 = 1_000_000, 1000, 100_000_000;
    /// The most terms in a cut from a sum of rows, on top of a tenth of the columns. Longer cuts slow each pivot.
    lp_cut_length: usize = 300, 5, 100_000;
    /// The terms in all cuts from which old ones are forgotten, unless the program itself has more.
    lp_cut_terms: usize = 200_000, 20, 10_000_000;
    /// The factor on the number of cuts in a round at the root, for a model that is all rows.
    lp_plain_effort: usize = 5, 1, 100;
    /// In such a model, cuts at a node are followed by this many times their work without any. 0 switches them off.
    lp_node_cut_pause: u64 = 10, 0, 1000;
    /// The roundings of a column in each direction after which its pseudo-costs replace strong branching.
    lp_reliability: u32 = 4, 0, 100;
    /// The most work of strong branching, as a part of all that branch and bound has taken.
    lp_look_ahead_share: f64 = 0.5, 0.0, 1.0;
    /// A plunge ends at a node whose bound is this part of the way from the best bound to the best solution.
    lp_plunge: f64 = 0.5, 0.0, 1.0;
    /// The factor on the shares of the searches by the relaxation, where that is nearly all of the model and tight.
    lp_lead: f64 = 30.0, 0.0, 1000.0;
    /// The most flow cover cuts that one round tries. 0 switches the family off.
    flow_cover_cuts: usize = 40, 0, 1000;
    /// The most path cuts that one round tries. 0 switches the family off.
    path_cuts: usize = 60, 0, 1000;
    /// The most Gomory cuts that one round tries. 0 switches the family off.
    gomory_cuts: usize = 40, 0, 1000;
    /// The most mixed-integer rounding cuts that one round tries. 0 switches the family off.
    mir_cuts: usize = 60, 0, 1000;
    /// The most lifted cover cuts that one round tries. 0 switches the family off.
    cover_cuts: usize = 60, 0, 1000;
    /// The most zero-half cuts that one round tries. 0 switches the family off.
    zero_half_cuts: usize = 60, 0, 1000;
    /// The most clique cuts that one round tries. 0 switches the family off.
    clique_cuts: usize = 100, 0, 1000;
    /// The most implied-bound cuts that one round tries. 0 switches the family off.
    implied_bound_cuts: usize = 100, 0, 1000;
    /// The most subtour elimination cuts that one round tries. 0 switches the family off.
    subtour_cuts: usize = 100, 0, 1000;
    /// The most cuts on the capacities of vehicles that one round tries. 0 switches the family off.
    capacity_cuts: usize = 50, 0, 1000;
    /// The most cuts on the energy of tasks that one round tries. 0 switches the family off.
    energy_cuts: usize = 50, 0, 1000;
    /// The most cuts on completion times that one round tries. 0 switches the family off.
    completion_cuts: usize = 50, 0, 1000;

    // What LNS is told of the model.

    /// A constraint on more variables says too little of which belong together, and is left out of their graph.
    lns_scope: usize = 200, 3, 10_000;
    /// The fewest decisions in the model's first array or stage for which LNS may keep the values of those alone.
    lns_leading: usize = 5, 2, 100;

    // Tree search.

    /// The conflicts in the shortest run under Luby restarts. Fewer explores more, and finishes less.
    luby_unit: u64 = 100, 2, 2000;
    /// The conflicts in a try that is meant to be quick: a neighbourhood, a greedy dive, or a step in minimising a core.
    short_dive: u64 = 30, 1, 1000;
    /// The fewest conflicts between two restarts in focused mode.
    restart_gap: u64 = 20, 1, 1000;
    /// Focused mode restarts when the recent mean glue is this many times the long-run mean.
    restart_margin: f64 = 1.1, 1.0, 2.0;
    /// The runs in stable mode after which the target phase starts afresh.
    target_runs: u64 = 15, 1, 1000;
    /// What a conflict leaves of each dom/wdeg weight.
    weight_decay: f64 = 0.998, 0.9, 1.0;
    /// Up to this many variables, a decision scans them all. Among more it replays a tournament of those that changed.
    scanned_variables: usize = 2000, 1, 100_000;
    /// A domain wider than this is halved once it has been in a conflict, and not tried value by value.
    wide_domain: i64 = 256, 1, 100_000;
    /// The conflicts for following up a solution by asking for twice its gain.
    stride_conflicts: u64 = 20, 1, 1000;
    /// The conflicts for completing a hint, or a solution of local search.
    hint_conflicts: u64 = 1000, 1, 100_000;
    /// How often completing a hint is tried, each time without the values that were in the way.
    hint_rounds: u32 = 8, 1, 20;
    /// The values of earlier solutions that a solver keeps, as hints for later queries.
    remembered_values: usize = 4_000_000, 1, 100_000_000;
    /// Added constraints join the running engines until they are this part of the model. It is then compiled again.
    added_part: f64 = 0.5, 0.0, 1000.0;

    // The portfolio.

    /// The work in the first turns of subsolvers. Shorter turns meet every subsolver sooner, and lose more in switching.
    first_turn: u64 = 200_000, 300, 10_000_000;
    /// Later turns of subsolvers take the work so far divided by this.
    turn_divisor: u64 = 60, 10, 1000;
    /// By how many turns a dive may overrun its own, once there is a solution.
    overrun: u64 = 8, 1, 100;
    /// Subsolvers that are dear to start do so as if they had had this work for each literal, or each variable and constraint.
    late_start: f64 = 40.0, 0.0, 1000.0;
    /// What a run of fully rewarded turns adds to a subsolver's share. More exploits, and less explores.
    reward_weight: f64 = 8.0, 0.0, 30.0;
    /// The weight of the latest turn in a subsolver's mean reward.
    reward_smoothing: f64 = 0.3, 0.01, 1.0;
    /// What all subsolvers together get for having found the latest solutions, on top of their shares.
    credit_weight: f64 = 4.0, 0.0, 30.0;
    /// The glue at which a clause counts as half useful. Few proofs come where the mean is above it.
    fair_glue: f64 = 25.0, 2.0, 200.0;
    /// What stable mode gains, in multiples of its share, when solutions have stopped and clauses are good.
    proof_boost: f64 = 8.0, 0.0, 50.0;
    /// The least that is left of a share, when learning is useless or only a proof is left to do.
    least_priority: f64 = 0.4, 0.05, 1.0;
    /// What is left of the share of a subsolver that relies on domains or on an order, in a model of clauses alone.
    clausal_priority: f64 = 0.08, 0.01, 1.0;
    /// The literals in all of a thread's copies of its engine. The subsolvers that need one get it while it fits.
    copy_size: usize = 6_000_000, 100, 100_000_000;
    /// Base share of the work for the `annotation` subsolver: what it gets while none gains anything.
    annotation_share: f64 = 0.35, 0.01, 10.0;
    /// Base share of the work for the `fixed-order` subsolver.
    fixed_order_share: f64 = 0.3, 0.01, 10.0;
    /// Base share of the work for each of the subsolvers `focused` and `stable`.
    vsids_share: f64 = 0.6, 0.01, 10.0;
    /// Base share of the work for the `dom-wdeg` subsolver.
    dom_wdeg_share: f64 = 0.4, 0.01, 10.0;
    /// Base share of the work for the `mac` subsolver.
    mac_share: f64 = 0.4, 0.01, 10.0;
    /// Base share of the work for the `core` subsolver.
    core_share: f64 = 0.2, 0.01, 10.0;
    /// Base share of the work for the `shaving` subsolver.
    shaving_share: f64 = 0.15, 0.01, 10.0;
    /// Base share of the work for the `symmetry` subsolver, on a large group.
    symmetry_share: f64 = 2.0, 0.01, 10.0;
    /// Base share of the work for the `float-lp` subsolver.
    float_lp_share: f64 = 2.0, 0.01, 10.0;
    /// Base share of the work for the `lp` subsolver.
    lp_share: f64 = 1.0, 0.01, 10.0;
    /// Base share of the work for the `best-bound` subsolver.
    best_bound_share: f64 = 1.0, 0.01, 10.0;
    /// Base share of the work for the `sub-mip` subsolver.
    sub_mip_share: f64 = 0.4, 0.01, 10.0;
    /// Base share of the work for the `rens` subsolver.
    rens_share: f64 = 0.25, 0.01, 10.0;
    /// Base share of the work for the `probing` subsolver.
    probing_share: f64 = 0.1, 0.01, 10.0;
    /// Base share of the work for the `greedy` subsolver.
    greedy_share: f64 = 0.1, 0.01, 10.0;
    /// Base share of the work for each of the subsolvers `lns` and `annealed-lns`.
    lns_share: f64 = 0.6, 0.01, 10.0;
    /// Base share of the work for the `sub-model-lns` subsolver.
    sub_model_share: f64 = 0.6, 0.01, 10.0;
    /// Base share of the work for each of the subsolvers `list-scheduling`, `shop-tabu`, `tour`, `assignment-tabu` and `strip-packing`.
    structure_share: f64 = 0.6, 0.01, 10.0;
    /// Base share of the work for the `breakout` and `partial-tabu` subsolvers.
    breakout_share: f64 = 0.4, 0.01, 10.0;
    /// Base share of the work for the `annealing` subsolver.
    annealing_share: f64 = 0.6, 0.01, 10.0;
    /// Base share of the work for the `bucket-elimination` subsolver.
    bucket_share: f64 = 2.0, 0.01, 10.0;
    /// Base share of the work for the `soft-ac` subsolver.
    soft_ac_share: f64 = 2.0, 0.01, 10.0;

    // Threads, and what they share.

    /// The work between a worker's check-ins. Under --deterministic, more means less waiting and older news.
    exchange_work: u64 = 1_000_000, 200, 100_000_000;
    /// What a thread leaves of the share of a subsolver that another thread favours.
    unfavoured_share: f64 = 0.05, 0.01, 1.0;
    /// The longest clause that is shared among many workers.
    share_length: usize = 8, 2, 100;
    /// The longest clause that is shared between two workers, who have fewer to read.
    share_length_of_two: usize = 60, 2, 200;
    /// The highest glue of a clause that is shared among many workers.
    share_glue: usize = 3, 1, 30;
    /// The highest glue of a clause that is shared between two workers.
    share_glue_of_two: usize = 12, 1, 50;
    /// The solutions in the pool.
    pool_size: usize = 5, 1, 50;
    /// Solutions that differ in at most this part of the decisions compete for one place in the pool.
    pool_closeness: f64 = 0.1, 0.0, 0.5;

    // Single subsolvers.

    /// Bucket elimination leaves constraints out until the roots on its frontier take at most this many bits.
    bucket_bits: f64 = 40.0, 2.0, 100.0;
    /// The most states in one bucket. Each takes about 200 bytes.
    bucket_width: usize = 1 << 20, 4, 1 << 22;
    /// With more states in all, bucket elimination finds the optimum but forgets how. Each takes eight bytes.
    bucket_states: usize = 1 << 24, 100, 1 << 26;
    /// The work for making the automata of bucket elimination.
    automaton_work: i64 = 30_000_000, 1000, 2_000_000_000;
    /// The work for making a cost function network.
    network_work: i64 = 200_000_000, 1000, 2_000_000_000;
    /// Soft arc consistency sweeps again while the last sweep closed at least this part of the gap.
    soft_ac_gain: f64 = 0.3, 0.01, 1.0;
    /// Soft arc consistency halves a domain with more values than this, and tries smaller ones value by value.
    soft_ac_split: usize = 16, 1, 1000;
    /// The runs of MAC before it changes how it weighs variables.
    mac_runs: u64 = 16, 1, 1000;
    /// The largest core that is minimised. Smaller cores give stronger bounds, at a dive for each member.
    core_minimised: usize = 40, 0, 1000;
    /// The variables that core-guided search may add for each term of the objective.
    core_growth: usize = 8, 1, 100;
    /// The part of the decisions that a neighbourhood sets free at first.
    lns_fraction: f64 = 0.15, 0.01, 0.9;
    /// The factor by which a neighbourhood grows when it is exhausted, and shrinks when it is too hard.
    lns_growth: f64 = 1.15, 1.01, 2.0;
    /// The weight of the latest try of LNS in the success rate of its neighbourhood generator.
    lns_memory: f64 = 0.05, 0.001, 0.25;
    /// Each try of LNS gets one more conflict after this many tries without a gain.
    lns_patience: u64 = 16, 1, 1000;
    /// LNS uses the LP relaxation if that closes this part of the gap at the root.
    lns_lp_gap: f64 = 0.3, 0.0, 1.0;
    /// The work after which a try of LNS goes on without the LP relaxation, or on a sub-model ends.
    lns_lp_work: u64 = 5_000_000, 1000, 100_000_000;
    /// The conflicts for one sub-model. More searches larger neighbourhoods, and fewer of them.
    sub_model_conflicts: u64 = 100, 1, 10_000;
    /// The tries without a gain, for each generator, after which LNS on sub-models moves to another solution.
    sub_model_patience: u64 = 10, 0, 1000;
    /// The temperature of local search on schedules, as a part of the mean length of a task.
    schedule_temperature: f64 = 0.03, 0.0, 1.0;
    /// The size of the first population of timetables in `list-scheduling`.
    schedule_population: usize = 100, 2, 1000;
    /// The size of the first population in `shop-tabu`.
    shop_population: usize = 12, 2, 100;
    /// The factor on the share of a search on schedules, routes, assignments or blocks while the latest gains are its own.
    structure_lead: f64 = 30.0, 1.0, 100.0;
    /// The work on the root of column generation after which dives begin without it.
    pricing_root_work: u64 = 600_000_000, 0, 100_000_000_000;
    /// The nearest nodes to which local search on tours tries new arcs.
    tour_neighbours: usize = 8, 1, 100;
    /// The most counts of values, and words of masks for a table with stars, that local search keeps.
    local_size: usize = 10_000_000, 1000, 100_000_000;
    /// Breakout halves its weights whenever they have risen by this much on average.
    breakout_memory: usize = 30, 1, 10_000;
    /// The variables of a long constraint that breakout goes through before it takes that to be stuck.
    breakout_scanned: usize = 200, 0, 10_000;
    /// The most pairs of values, over all constraints, for the `partial-tabu` subsolver.
    partial_tabu_pairs: u64 = 60_000_000, 10_000, 1_000_000_000;
    /// The variables that breakout tries in each step. More makes better steps, and fewer.
    breakout_samples: usize = 10, 1, 100;
    /// The work in the first cycle of simulated annealing, for each root that can move.
    annealing_cycle: u64 = 5000, 50, 1_000_000;
    /// The last temperature of a cycle of simulated annealing, as a part of a small loss.
    annealing_cold: f64 = 0.15, 0.01, 2.0;
    /// The factor on the first temperature of simulated annealing after a cycle that ends where it began.
    annealing_reheat: f64 = 2.0, 1.0, 10.0;
    /// The weight of the latest move of simulated annealing in the success rate of its kind.
    annealing_memory: f64 = 0.0005, 0.0001, 0.1;
    /// The factor by which the penalty of a constraint grows while it stays violated.
    penalty_step: f64 = 1.2, 1.01, 2.0;
    /// The moves that breakout tries with repairs, in a local minimum.
    compound_moves: usize = 2, 0, 20;
    /// The repairs in one ejection chain, each the best of a few.
    ejection_chain: usize = 6, 1, 100;
    /// The repairs in one wave, which passes a change along a route or a chain of precedences.
    repair_wave: usize = 150, 1, 1000;
    /// The part of its moves that annealed LNS aims to accept at the start of a cycle. It falls to 0 by the end.
    anneal_acceptance: f64 = 0.35, 0.0, 1.0;
    /// The moves in the first cycle of annealed LNS. Each is half as long again as the last.
    anneal_moves: u64 = 150, 2, 10_000;
}
