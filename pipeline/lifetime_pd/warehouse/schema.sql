-- Format 2 of the warehouse. The comment above a table, and the one after a column, become their descriptions.
-- `panel`, `macro` and `loan_periods` gain the columns of the user's files.

CREATE SCHEMA history;

-- The version of this layout.
CREATE TABLE warehouse_format (
    version INTEGER -- A program refuses a version above its own
);

-- One row for each run that published results.
CREATE TABLE runs (
    run_id VARCHAR, -- Dagster's id for the run
    started_at TIMESTAMP, -- UTC
    finished_at TIMESTAMP, -- UTC
    launched_by VARCHAR, -- command, schedule, sensor or ui
    config JSON, -- Every setting, defaults included
    libraries JSON -- Versions of Python and the main libraries
);

-- The files that each run found.
CREATE TABLE source_files (
    run_id VARCHAR,
    role VARCHAR, -- panel, macro or scenario
    file VARCHAR, -- As the config names it
    bytes BIGINT,
    sha256 VARCHAR
);

-- How the files were read: what was worked out, what was skipped, and what needs a second look.
CREATE TABLE source_notes (
    role VARCHAR, -- panel, macro or scenario
    file VARCHAR, -- In an archive, with the member's name
    note VARCHAR,
    is_warning BOOLEAN,
    run_id VARCHAR
);

-- What each stored result was computed from. The planner compares this with what it would be computed from now.
CREATE TABLE ledger (
    asset VARCHAR,
    model VARCHAR, -- Null unless the asset has a result for each model
    month DATE, -- Null unless the asset is monthly
    causes JSON, -- A content hash for each thing that the result depends on
    run_id VARCHAR
);

-- One row for each thing recomputed or removed.
CREATE TABLE refresh_log (
    run_id VARCHAR,
    asset VARCHAR,
    model VARCHAR, -- Null unless the asset has a result for each model
    month DATE, -- Null unless the asset is monthly
    reason VARCHAR,
    finished_at TIMESTAMP -- UTC
);

-- The user's rows under our column names, without exact duplicates.
CREATE TABLE panel (
    loan_id VARCHAR,
    month DATE -- The first day of the reporting month
);

-- Where each month of the panel came from.
CREATE TABLE panel_months (
    month DATE,
    loans BIGINT, -- Rows kept
    duplicates BIGINT, -- Exact duplicates dropped
    content_hash VARCHAR, -- Of the values, whatever the order of rows and columns or the file's format
    files VARCHAR[],
    run_id VARCHAR
);

-- How full each column of the panel is in each month, and the size of its numbers.
CREATE TABLE panel_profile (
    month DATE,
    column_name VARCHAR,
    loans BIGINT,
    filled BIGINT, -- Rows that are not blank
    nonzero BIGINT, -- Rows with a number other than 0
    typical_size DOUBLE, -- The geometric mean of those numbers, without their signs
    run_id VARCHAR
);

-- Each macro series, and each lag that a model uses, as it stood in each month of the panel.
CREATE TABLE macro (
    month DATE
);

-- How often each rule for imperfect data was applied.
CREATE TABLE data_quality (
    asset VARCHAR,
    model VARCHAR, -- Null unless the rule was applied in scoring
    month DATE,
    issue VARCHAR, -- See data_quality_rules
    column_name VARCHAR, -- Null if the issue concerns whole rows
    rows BIGINT,
    run_id VARCHAR
);

-- Every row of a loan up to its closure, with its status and the inputs derived from its own history.
CREATE TABLE loan_periods (
    loan_id VARCHAR,
    month DATE,
    spell_number INTEGER, -- Null while the loan is in default
    spell_period INTEGER, -- Periods since the spell began; a first spell begins at origination
    event TINYINT, -- 1 in the period of default
    in_default BOOLEAN, -- Probation included
    closed BOOLEAN, -- Settled or written off in this period, by a flag or a zero balance
    loan_age INTEGER -- In periods, following the calendar from the loan's first row
);

-- Inputs that describe the whole book in a month.
CREATE TABLE portfolio_inputs (
    month DATE,
    age_to_term_mean DOUBLE, -- Mean of loan age over term
    instalment_to_balance DOUBLE, -- Sum of instalments over sum of balances
    new_loans_share DOUBLE -- Share of loans at age 1
);

-- One row for each performing spell.
CREATE TABLE spells (
    loan_id VARCHAR,
    spell_number INTEGER,
    entry_time INTEGER, -- The spell period before its first row; above 0 under left truncation
    stop_time INTEGER, -- The spell period of its last row
    spell_age INTEGER, -- stop_time less entry_time
    resolution VARCHAR, -- defaulted, settled, written_off or censored
    start_month DATE,
    stop_month DATE,
    missing_periods INTEGER, -- Periods inside the spell that have no row
    run_id VARCHAR
);

-- The side of the split on which each loan falls.
CREATE TABLE loan_samples (
    loan_id VARCHAR,
    sample VARCHAR, -- train or validation
    run_id VARCHAR
);

-- The share of spells that are censored, by spell age.
CREATE TABLE censoring_study (
    spell_age INTEGER, -- In periods
    spells BIGINT,
    censored BIGINT,
    censoring_rate DOUBLE,
    run_id VARCHAR
);

-- How long spells last before each kind of ending.
CREATE TABLE failure_times (
    resolution VARCHAR,
    spell_age INTEGER, -- In periods
    spells BIGINT,
    density DOUBLE, -- Kernel estimate, as a share of the resolution's spells for each period
    run_id VARCHAR
);

-- How the spells that stop in each month end.
CREATE TABLE resolution_rates (
    sample VARCHAR, -- all, train or validation
    month DATE,
    resolution VARCHAR,
    spells BIGINT, -- All that stop in the month
    resolved BIGINT, -- Those that end in this way
    rate DOUBLE,
    run_id VARCHAR
);

-- The mean absolute gap between the resolution rates of two samples.
CREATE TABLE average_discrepancy (
    resolution VARCHAR,
    first_sample VARCHAR,
    second_sample VARCHAR,
    months INTEGER, -- Months that both samples have
    discrepancy DOUBLE,
    run_id VARCHAR
);

-- The empirical term-structure over all spells.
CREATE TABLE kaplan_meier (
    spell_period INTEGER,
    at_risk BIGINT,
    defaults BIGINT,
    exits BIGINT, -- Settlements and write-offs without a default
    hazard DOUBLE,
    survival DOUBLE,
    marginal_pd DOUBLE, -- Survival to the period before, times the hazard
    cumulative_pd DOUBLE, -- 1 less survival; exits count as censored
    greenwood_se DOUBLE,
    cumulative_pd_lower DOUBLE, -- 95% band
    cumulative_pd_upper DOUBLE,
    incidence_default DOUBLE, -- Aalen-Johansen: a loan that has left can no longer default
    incidence_exit DOUBLE,
    marginal_pd_smooth DOUBLE, -- LOESS, up to 300 months
    marginal_pd_smooth_lower DOUBLE, -- 95% band
    marginal_pd_smooth_upper DOUBLE,
    run_id VARCHAR
);

-- Every version of every model ever fitted.
CREATE TABLE model_versions (
    model VARCHAR,
    model_version INTEGER,
    fitted_at TIMESTAMP, -- UTC
    development_end DATE, -- The last month that the fit saw
    data_hash VARCHAR, -- Of the panel and macro values up to development_end, and the rules of default
    file VARCHAR, -- The JSON of models/<model>/v<model_version>.json
    run_id VARCHAR -- The run that fitted it
);

-- The models in use. One that could not be fitted has only its formula and a note.
CREATE TABLE models (
    model VARCHAR,
    note VARCHAR, -- Why it was not fitted
    formula VARCHAR,
    link VARCHAR,
    event_weight DOUBLE,
    correct_weight BOOLEAN,
    development_end DATE,
    rows BIGINT, -- Training rows
    loans BIGINT,
    defaults BIGINT,
    converged BOOLEAN,
    log_likelihood DOUBLE, -- Weighted
    aic DOUBLE,
    mcfadden_r2 DOUBLE,
    model_version INTEGER,
    run_id VARCHAR
);

-- What was done about inputs and terms that could not be used as they stood.
CREATE TABLE model_notes (
    model VARCHAR,
    kind VARCHAR, -- left_out, missing, collinear, separated or outcome
    term VARCHAR,
    note VARCHAR,
    model_version INTEGER,
    run_id VARCHAR
);

-- The fitted coefficients, in the order of the formula.
CREATE TABLE coefficients (
    model VARCHAR,
    position INTEGER,
    term VARCHAR,
    estimate DOUBLE,
    std_error DOUBLE, -- Clustered by loan; null for a collinear or separated term
    std_error_model DOUBLE, -- From the Fisher information, as if rows were independent
    p_value DOUBLE, -- Two-sided, from the clustered error
    model_version INTEGER,
    run_id VARCHAR
);

-- Each model's hazard for each period of each spell, from that period's own inputs.
CREATE TABLE hazards (
    model VARCHAR,
    loan_id VARCHAR,
    month DATE,
    hazard DOUBLE,
    model_version INTEGER,
    run_id VARCHAR
);

-- The headline figures of every diagnostic.
CREATE TABLE metrics (
    asset VARCHAR,
    model VARCHAR,
    sample VARCHAR, -- train or validation
    metric VARCHAR, -- tauc, brier, ibs, ibs_kaplan_meier, term_structure_mae, term_structure_chained_mae, default_rate_mae or expected_over_actual
    horizon INTEGER, -- In months; null where the metric has none
    value DOUBLE,
    note VARCHAR, -- Why the value is null, or is not to be relied on
    model_version INTEGER,
    run_id VARCHAR
);

-- The clustered time-dependent ROC curves, thinned for drawing.
CREATE TABLE troc_curves (
    model VARCHAR,
    sample VARCHAR,
    horizon INTEGER, -- In months
    threshold DOUBLE, -- Of the hazard
    false_positive_rate DOUBLE,
    true_positive_rate DOUBLE,
    model_version INTEGER,
    run_id VARCHAR
);

-- The time-dependent Brier score.
CREATE TABLE brier_scores (
    model VARCHAR,
    sample VARCHAR,
    horizon INTEGER, -- In months
    spells BIGINT, -- Spells with weight
    survivors BIGINT, -- Those that stop after the horizon
    brier DOUBLE,
    brier_kaplan_meier DOUBLE, -- The score with no information on the loan
    model_version INTEGER,
    run_id VARCHAR
);

-- Actual and expected marginal PD by spell period.
CREATE TABLE term_structures (
    model VARCHAR,
    sample VARCHAR,
    spell_period INTEGER,
    at_risk BIGINT,
    actual DOUBLE, -- Kaplan-Meier
    expected DOUBLE, -- As published: the mean marginal PD of the spells at risk
    expected_chained DOUBLE, -- Like for like: the mean hazard, chained as Kaplan-Meier chains it
    model_version INTEGER,
    run_id VARCHAR
);

-- Actual and expected 12-month default rate by calendar month.
CREATE TABLE default_rates (
    model VARCHAR,
    sample VARCHAR,
    month DATE,
    loans BIGINT, -- Performing and open at the month's end
    defaults BIGINT, -- Of those, in the next 12 months
    actual DOUBLE,
    expected DOUBLE, -- Along the path that each loan really took
    model_version INTEGER,
    run_id VARCHAR
);

-- Our results beside those of an independent library.
CREATE TABLE replication (
    model VARCHAR, -- Null for the Kaplan-Meier curve
    library VARCHAR,
    quantity VARCHAR,
    rows BIGINT, -- Rows that both computations used
    difference DOUBLE, -- The largest absolute difference
    tolerance DOUBLE,
    note VARCHAR, -- Why no comparison could be made
    model_version INTEGER,
    run_id VARCHAR
);

-- The latest outcome of each asset check. A failed one is a warning.
CREATE TABLE checks (
    asset VARCHAR,
    check_name VARCHAR,
    model VARCHAR,
    passed BOOLEAN,
    value DOUBLE,
    message VARCHAR,
    run_id VARCHAR
);

-- Whether each study of the develop job has been run, and still answers to the data and settings.
CREATE TABLE study_status (
    study VARCHAR, -- Its asset
    status VARCHAR, -- current, outdated or not_run
    reason VARCHAR, -- What has changed since it was run
    computed_by_run VARCHAR,
    computed_at TIMESTAMP, -- UTC
    run_id VARCHAR
);

-- The figures, as exported to figures/<name>.png.
CREATE TABLE figures (
    asset VARCHAR,
    position INTEGER,
    name VARCHAR,
    title VARCHAR,
    reading VARCHAR, -- One sentence on how to read it
    png BLOB,
    sources VARCHAR[] -- The tables and views that hold its numbers
);

-- The report, as exported to report.html.
CREATE TABLE report (
    html VARCHAR,
    run_id VARCHAR
);

-- The files under output/ that are copies of what the warehouse holds.
CREATE VIEW output_files AS
SELECT 'models/' || model || '/v' || model_version || '.json' AS path, encode(file) AS content FROM model_versions
UNION ALL SELECT 'scenarios/' || strftime(month, '%Y-%m') || '.json', encode(file) FROM scenario_sets
UNION ALL SELECT 'figures/' || name || '.png', png FROM figures
UNION ALL SELECT 'report.html', encode(html) FROM report;
