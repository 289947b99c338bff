-- The forecast's part of the warehouse, in the style of schema.sql.

-- The scenarios that each reporting month was booked with.
CREATE TABLE scenario_sets (
    month DATE,
    file VARCHAR, -- The JSON of scenarios/<month>.json: each scenario's weight and values
    run_id VARCHAR
);

-- Each macro series as each scenario expects it, until it has reverted to its mean.
CREATE TABLE economic_paths (
    month DATE,
    scenario VARCHAR, -- weighted stands alone, when the month has no scenario
    weight DOUBLE,
    made_for DATE, -- The reporting month that the scenario was made for
    series VARCHAR,
    horizon INTEGER, -- Months ahead; 0 is the reporting month, and below it is the history that the model's lags read
    value DOUBLE,
    model_version INTEGER,
    run_id VARCHAR
);

-- The PDs of each open loan under each scenario, net of early exit. A loan in default has a PD of 1.
CREATE TABLE loan_pd (
    month DATE,
    loan_id VARCHAR,
    scenario VARCHAR,
    pd_12m DOUBLE, -- Over the next 12 months, or the loan's life if that is shorter
    pd_lifetime DOUBLE, -- The chance of its next default within its life
    exit_lifetime DOUBLE, -- The chance that it settles or is written off first
    survival_lifetime DOUBLE, -- The chance of neither
    discounted_pd_12m DOUBLE, -- The sum of marginal PD × share of the balance owed × discount factor
    discounted_pd_lifetime DOUBLE, -- Times LGD and balance, this is the lifetime ECL
    months_left INTEGER, -- Null for a loan in default
    is_behavioural_life BOOLEAN, -- It is revolving, past its term, or has none
    discount_rate DOUBLE, -- Yearly, as a fraction
    model_version INTEGER,
    run_id VARCHAR
);

-- The marginal PDs of each open loan in the latest month. loan_pd_curve has a row for each.
CREATE TABLE loan_curves (
    month DATE,
    loan_id VARCHAR,
    scenario VARCHAR,
    period_months INTEGER,
    marginal_pds DOUBLE[], -- One for each period of its remaining life
    model_version INTEGER,
    run_id VARCHAR
);

CREATE VIEW loan_pd_curve AS
SELECT
    month,
    loan_id,
    scenario,
    (generate_subscripts(marginal_pds, 1) * period_months)::INTEGER AS horizon,
    unnest(marginal_pds) AS marginal_pd,
    model_version,
    run_id
FROM loan_curves;

-- The mean curve of the performing loans, for the portfolio and each segment.
CREATE TABLE pd_term_structure (
    month DATE,
    scenario VARCHAR,
    segment_by VARCHAR, -- A column of forecast.segments, or portfolio
    segment VARCHAR, -- Its value, or all
    horizon INTEGER,
    loans BIGINT, -- Performing in the month, however long they have left
    marginal_pd DOUBLE,
    cumulative_pd DOUBLE,
    marginal_pd_by_balance DOUBLE, -- Weighted by the month's balances
    cumulative_pd_by_balance DOUBLE,
    model_version INTEGER,
    run_id VARCHAR
);

-- The IFRS 9 stage and expected credit loss of each open loan, weighted over scenarios.
CREATE TABLE loan_ecl (
    month DATE,
    loan_id VARCHAR,
    stage TINYINT, -- 1, 2 or 3
    stage_reason VARCHAR, -- Every rule that fired, out of default, days_past_due, flag and pd_increase; or none
    ecl DOUBLE, -- Null without a balance or an LGD
    ecl_12m DOUBLE, -- What it would be in stage 1
    ecl_lifetime DOUBLE, -- What it would be in stage 2
    balance DOUBLE, -- The exposure: a credit balance counts as 0
    lgd DOUBLE,
    pd_annualised DOUBLE, -- The lifetime PD as a yearly rate; null in default
    pd_annualised_at_origination DOUBLE, -- What was expected of the same months then, had it got this far
    pd_multiple DOUBLE, -- The first over the second
    origination_month DATE, -- The month of its first performing row
    origination_is_proxy BOOLEAN, -- The loan was older than that row
    model_version INTEGER,
    run_id VARCHAR
);

CREATE VIEW loan_ecl_by_scenario AS
SELECT
    month,
    loan_id,
    scenario,
    stage,
    lgd * balance * if(stage = 1, discounted_pd_12m, discounted_pd_lifetime) AS ecl,
    loan_pd.model_version,
    loan_ecl.run_id
FROM loan_ecl JOIN loan_pd USING (month, loan_id);

-- How loans moved between stages since the reporting month before.
CREATE TABLE stage_migration (
    month DATE,
    from_stage TINYINT, -- Null for a loan that is new
    to_stage TINYINT, -- Null for a loan that has gone
    loans BIGINT,
    balance_before DOUBLE,
    balance DOUBLE,
    ecl_before DOUBLE,
    ecl DOUBLE,
    model_version INTEGER,
    run_id VARCHAR
);

-- The change in ECL since the reporting month before. The parts before closing add up to it.
CREATE TABLE ecl_movement (
    month DATE,
    position INTEGER,
    part VARCHAR, -- opening, new_loans, settled, written_off, missing, no_ecl, to_stage_1, to_stage_2, to_stage_3, balances, risk or closing
    loans BIGINT,
    amount DOUBLE,
    model_version INTEGER,
    run_id VARCHAR
);

-- Each month's performing loans, forecast from what was known then, beside what happened. Sums allow for censoring.
CREATE TABLE backtest_groups (
    known_in DATE, -- The month in which the window ends
    model VARCHAR, -- forecast, or a published model with behaviour held at its last value
    economy VARCHAR,
    sample VARCHAR, -- validation, or out_of_time: every loan from the model's development_end on
    horizon INTEGER,
    month DATE, -- The month from which the forecast was made
    grouped_by VARCHAR, -- all, arrears, pd_decile, or segment:<column>
    level VARCHAR,
    loans BIGINT,
    weight DOUBLE, -- The loans that those still in view stand for
    defaults DOUBLE, -- Weighted
    expected_defaults DOUBLE,
    squared_error DOUBLE,
    auc DOUBLE, -- Only where grouped_by is all
    model_version INTEGER,
    run_id VARCHAR
);

CREATE VIEW backtest_by_month AS
SELECT
    model,
    economy,
    month,
    sample,
    horizon,
    loans,
    defaults / weight AS actual,
    expected_defaults / weight AS expected,
    auc,
    squared_error / weight AS brier,
    model_version,
    run_id
FROM backtest_groups
WHERE grouped_by = 'all';

CREATE VIEW backtest AS
SELECT * EXCLUDE (model, economy) FROM backtest_by_month WHERE model = 'forecast' AND economy = 'realised';

-- The spread of PDs in each cohort of the backtest, from which months pool into one AUC.
CREATE TABLE backtest_ranks (
    known_in DATE, -- The month in which the window ends
    model VARCHAR,
    economy VARCHAR,
    sample VARCHAR, -- validation or out_of_time
    horizon INTEGER,
    steps INTEGER[], -- The log-odds of the PD, in steps of 0.02
    defaults DOUBLE[], -- The weight of the loans at each step that defaulted
    others DOUBLE[],
    model_version INTEGER,
    run_id VARCHAR
);

-- The backtest pooled over its months.
CREATE TABLE backtest_metrics (
    model VARCHAR,
    economy VARCHAR,
    sample VARCHAR, -- validation or out_of_time
    horizon INTEGER,
    months INTEGER, -- Cohorts whose window is complete
    loans BIGINT, -- Added up over those months
    actual DOUBLE,
    expected DOUBLE,
    expected_over_actual DOUBLE,
    mae DOUBLE, -- The mean absolute gap between the months' actual and expected rates
    auc DOUBLE,
    brier DOUBLE,
    brier_no_information DOUBLE, -- The score of giving every loan the actual rate
    model_version INTEGER,
    run_id VARCHAR
);

-- The backtest pooled over its months, by arrears, PD decile and segment.
CREATE TABLE backtest_breakdown (
    model VARCHAR,
    economy VARCHAR,
    sample VARCHAR, -- validation or out_of_time
    horizon INTEGER,
    grouped_by VARCHAR, -- arrears, pd_decile, or segment:<column>
    level VARCHAR, -- Payments in arrears; the tenth of the month's loans, 1 the safest; or the segment
    loans BIGINT, -- Added up over the months
    actual DOUBLE,
    expected DOUBLE,
    expected_over_actual DOUBLE,
    model_version INTEGER,
    run_id VARCHAR
);

