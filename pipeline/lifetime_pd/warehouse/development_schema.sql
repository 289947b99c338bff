-- The choice of a model: its inputs, event weight and form, in the style of schema.sql.

-- The training rows that each study of the choice of model stands on, and the sample that it fitted.
CREATE TABLE development_samples (
    asset VARCHAR,
    development_end DATE, -- The last month that it saw
    rows BIGINT, -- The training loans' periods at risk
    defaults BIGINT,
    sampled_rows BIGINT,
    sampled_defaults BIGINT,
    run_id VARCHAR
);

-- What each study of the choice of model left out or could not do.
CREATE TABLE development_notes (
    asset VARCHAR,
    position INTEGER,
    note VARCHAR,
    run_id VARCHAR
);

-- Each candidate of each theme, fitted beside the baseline. Ranks are within the theme, and 1 is best.
CREATE TABLE selection_candidates (
    position INTEGER,
    theme VARCHAR,
    candidate VARCHAR, -- One term of a formula
    estimate DOUBLE, -- Null for a term of several coefficients
    chi_square DOUBLE, -- Wald's statistic, clustered by loan
    degrees INTEGER, -- Its degrees of freedom
    p_value DOUBLE,
    aic DOUBLE,
    aic_gain DOUBLE, -- The baseline's AIC less this one
    mcfadden_r2 DOUBLE,
    auc DOUBLE, -- Of default rows against other rows
    significance_rank INTEGER,
    aic_rank INTEGER,
    mcfadden_rank INTEGER,
    auc_rank INTEGER,
    is_winner BOOLEAN, -- Of its theme
    is_selected BOOLEAN, -- It is in the formula
    note VARCHAR, -- Why it was passed over or left out, or that it has blanks
    run_id VARCHAR
);

-- The correlation of each pair of candidates within a theme, and of each pair of winners.
CREATE TABLE selection_correlations (
    theme VARCHAR, -- Null for a pair of winners
    candidate VARCHAR,
    other VARCHAR,
    correlation DOUBLE, -- Pearson's. A term of several coefficients counts as its fitted effect
    run_id VARCHAR
);

-- The steps of the stepwise selection, each with the fit of the formula after it.
CREATE TABLE selection_steps (
    step INTEGER,
    action VARCHAR, -- start, add, swap or drop
    theme VARCHAR,
    input VARCHAR,
    replaces VARCHAR, -- The input that a swap took out
    p_value DOUBLE, -- Of the input at this step, clustered by loan
    parameters INTEGER,
    aic DOUBLE,
    mcfadden_r2 DOUBLE,
    auc DOUBLE,
    run_id VARCHAR
);

-- Each selected input in a model of its own with an intercept, and its test in the whole formula.
CREATE TABLE selection_single_factors (
    input VARCHAR,
    aic DOUBLE,
    aic_gain DOUBLE, -- The AIC of the intercept alone less this one
    mcfadden_r2 DOUBLE,
    auc DOUBLE,
    aic_rank INTEGER,
    auc_rank INTEGER,
    estimate DOUBLE, -- In the whole formula. Null for a term of several coefficients
    chi_square DOUBLE, -- In the whole formula, clustered by loan
    degrees INTEGER,
    p_value DOUBLE, -- In the whole formula
    run_id VARCHAR
);

-- The formula that selection ends with.
CREATE TABLE selected_formula (
    formula VARCHAR,
    inputs VARCHAR[], -- Its terms but the baseline
    time_bins INTEGER[], -- The months at which the baseline's bins end
    toml VARCHAR, -- A table to paste into the config
    run_id VARCHAR
);

-- Each model's error in the 12-month default rate of training loans, at each event weight.
CREATE TABLE event_weights (
    model_name VARCHAR, -- A model of the config, or "the studied inputs"
    event_weight DOUBLE,
    mae DOUBLE, -- Over the months of event_weight_rates
    expected_over_actual DOUBLE, -- The sum of the hazards over the number of defaults
    converged BOOLEAN,
    is_best BOOLEAN, -- The model's lowest MAE
    run_id VARCHAR
);

-- The 12-month default rates behind event_weights.
CREATE TABLE event_weight_rates (
    model_name VARCHAR,
    event_weight DOUBLE,
    month DATE,
    loans BIGINT, -- Performing and open at the month's end
    defaults BIGINT, -- Those that default in the next 12 months
    actual DOUBLE,
    expected DOUBLE, -- As published, along the paths that the loans took
    run_id VARCHAR
);

-- Forms of the model of the studied inputs. The first of each question is the usual one.
CREATE TABLE model_forms (
    position INTEGER,
    question VARCHAR, -- link, baseline, spells or segments
    segment_by VARCHAR, -- The column, for segments
    form VARCHAR,
    formula VARCHAR,
    parameters INTEGER,
    separated INTEGER, -- Those with no finite estimate
    converged BOOLEAN,
    log_likelihood DOUBLE,
    aic DOUBLE,
    aic_gain DOUBLE, -- The usual form's AIC less this one
    mcfadden_r2 DOUBLE,
    auc DOUBLE,
    is_preferred BOOLEAN,
    run_id VARCHAR
);

-- How one model for all, and a model of its own, fit each segment.
CREATE TABLE segment_fits (
    segment_by VARCHAR,
    segment VARCHAR, -- A level, or several that had too few defaults apart
    defaults BIGINT, -- In the sample
    expected_over_actual DOUBLE, -- Under one model for all
    auc_one_for_all DOUBLE,
    auc_own DOUBLE,
    run_id VARCHAR
);
