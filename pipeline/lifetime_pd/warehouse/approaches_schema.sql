-- The other approaches and the challengers, in the style of schema.sql.

-- All that Bellini's and Breed's approaches estimated from the training loans.
CREATE TABLE approach_models (
    development_end DATE, -- The last month that they saw
    file VARCHAR, -- As JSON
    run_id VARCHAR
);

-- The coefficients of the approaches and of the Cox challenger.
CREATE TABLE approach_coefficients (
    asset VARCHAR,
    part VARCHAR, -- plain_logit, account_logit, rate_regression, index_regression or cox
    position INTEGER,
    term VARCHAR,
    estimate DOUBLE,
    std_error DOUBLE, -- Clustered by loan in a logit, Newey-West in rate_regression, and otherwise null
    p_value DOUBLE,
    run_id VARCHAR
);

-- What each approach and contender was made from, and what it had to do without.
CREATE TABLE approach_notes (
    asset VARCHAR, -- challengers, for a note on the league
    approach VARCHAR, -- Null for a note on the league as a whole
    position INTEGER,
    note VARCHAR,
    is_warning BOOLEAN,
    run_id VARCHAR
);

-- The 12-month default rate of the training loans, and what the two macro regressions make of it.
CREATE TABLE approach_default_rates (
    month DATE,
    accounts BIGINT, -- Performing and open at the month's end
    defaults BIGINT, -- Of those, in the next 12 months
    default_rate DOUBLE,
    default_rate_fitted DOUBLE, -- By Bellini's regression
    credit_risk_index DOUBLE, -- The mean default rate of the last year's cohorts
    credit_risk_index_fitted DOUBLE, -- By Breed's principal component regression
    run_id VARCHAR
);

-- The Lorenz curve of the score, by band, the riskiest first.
CREATE TABLE lorenz_curve (
    band INTEGER,
    safest_score DOUBLE, -- Null for the last band, which is open
    accounts BIGINT, -- Loan-years
    defaults BIGINT, -- Within 12 months
    share_of_accounts DOUBLE, -- Up to and with this band
    share_of_defaults DOUBLE,
    scalar DOUBLE, -- The curve's slope: the band's default rate over that of all
    run_id VARCHAR
);

-- Breed's defaults table: the next defaults of the loans that were performing and open at each month's end.
CREATE TABLE breed_defaults (
    month DATE,
    horizon INTEGER,
    accounts BIGINT, -- The cohort's size in its month
    defaults BIGINT, -- At this very horizon
    run_id VARCHAR
);

-- Breed's defaults table for each segment, as a loan's segment stood in the cohort's month.
CREATE TABLE breed_segment_defaults (
    segment_by VARCHAR, -- A column of breed.segments
    segment VARCHAR,
    month DATE,
    horizon INTEGER,
    accounts BIGINT,
    defaults BIGINT,
    run_id VARCHAR
);

-- Breed's empirical term-structure of the whole portfolio, over the latest reference period.
CREATE TABLE breed_term_structure (
    horizon INTEGER,
    accounts BIGINT, -- Added up over the cohorts that reached the horizon in the reference period
    defaults BIGINT,
    pd DOUBLE, -- Marginal, and net of early exit
    run_id VARCHAR
);

-- Breed's empirical term-structure of each segment.
CREATE TABLE breed_segment_term_structure (
    segment_by VARCHAR, -- A column of breed.segments
    segment VARCHAR,
    horizon INTEGER,
    accounts BIGINT,
    defaults BIGINT,
    pd DOUBLE,
    run_id VARCHAR
);

-- Each approach's mean curve for the performing loans of the latest month.
CREATE TABLE approach_term_structures (
    month DATE,
    approach VARCHAR, -- bellini_portfolio, bellini_account or breed
    scenario VARCHAR,
    horizon INTEGER,
    loans BIGINT,
    clipped_loans BIGINT, -- Those whose shifted or scaled PD left [0, 1] at some horizon
    macro_factor DOUBLE, -- The proportional shift, the factor on the odds at account level, or the macro scalar
    marginal_pd DOUBLE,
    cumulative_pd DOUBLE,
    run_id VARCHAR
);

CREATE VIEW compared_term_structures AS
SELECT * EXCLUDE run_id FROM approach_term_structures
UNION ALL BY NAME
SELECT month, 'forecast' AS approach, scenario, horizon, loans, marginal_pd, cumulative_pd
FROM pd_term_structure
WHERE segment_by = 'portfolio' AND month IN (SELECT month FROM approach_term_structures);

-- Each approach's PDs for each performing loan of the latest month, weighted over the scenarios.
CREATE TABLE approach_loan_pd (
    month DATE,
    approach VARCHAR,
    loan_id VARCHAR,
    pd_12m DOUBLE,
    pd_lifetime DOUBLE,
    is_clipped BOOLEAN, -- Its shifted or scaled PD left [0, 1] under some scenario
    run_id VARCHAR
);

-- The forecast and its rivals, all fitted up to one cut-off and tested after it on validation loans.
CREATE TABLE league_table (
    horizon INTEGER,
    rank INTEGER, -- By the Brier score; 1 is best
    contender VARCHAR,
    cut_off DATE, -- The last month that any fit saw
    months INTEGER, -- Cohorts tested
    loans BIGINT, -- Distinct loans tested
    defaulted_loans BIGINT,
    actual DOUBLE,
    expected DOUBLE,
    expected_over_actual DOUBLE,
    mae DOUBLE, -- The mean absolute gap between the cohorts' actual and expected rates
    auc DOUBLE,
    brier DOUBLE,
    brier_no_information DOUBLE, -- The score of giving every loan the actual rate
    brier_gap DOUBLE, -- Its Brier score less the forecast's; below 0 it does better
    brier_gap_lower DOUBLE, -- 95% interval, from resampling loans
    brier_gap_upper DOUBLE,
    run_id VARCHAR
);

-- The league's cohorts.
CREATE TABLE league_by_month (
    contender VARCHAR,
    horizon INTEGER,
    month DATE,
    loans BIGINT,
    actual DOUBLE,
    expected DOUBLE,
    run_id VARCHAR
);

-- The roll-rate challenger's chance of each move in one period.
CREATE TABLE roll_rates (
    from_state VARCHAR, -- Payments in arrears
    to_state VARCHAR, -- Payments in arrears, default or exit
    loans BIGINT,
    rate DOUBLE,
    run_id VARCHAR
);
