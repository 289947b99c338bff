-- The tables and views of warehouse format 1, as released. This file never changes.
CREATE TABLE scenario_sets (month DATE, file VARCHAR, run_id VARCHAR);
CREATE TABLE economic_paths (month DATE, scenario VARCHAR, weight DOUBLE, made_for DATE, series VARCHAR,
    horizon INTEGER, value DOUBLE, model_version INTEGER, run_id VARCHAR);
CREATE TABLE loan_pd (month DATE, loan_id VARCHAR, scenario VARCHAR, pd_12m DOUBLE, pd_lifetime DOUBLE,
    exit_lifetime DOUBLE, survival_lifetime DOUBLE, discounted_pd_12m DOUBLE, discounted_pd_lifetime DOUBLE,
    months_left INTEGER, is_behavioural_life BOOLEAN, discount_rate DOUBLE, model_version INTEGER, run_id
    VARCHAR);
CREATE TABLE loan_curves (month DATE, loan_id VARCHAR, scenario VARCHAR, period_months INTEGER, marginal_pds
    DOUBLE[], model_version INTEGER, run_id VARCHAR);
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
CREATE TABLE pd_term_structure (month DATE, scenario VARCHAR, segment_by VARCHAR, segment VARCHAR, horizon
    INTEGER, loans BIGINT, marginal_pd DOUBLE, cumulative_pd DOUBLE, marginal_pd_by_balance DOUBLE,
    cumulative_pd_by_balance DOUBLE, model_version INTEGER, run_id VARCHAR);
CREATE TABLE loan_ecl (month DATE, loan_id VARCHAR, stage TINYINT, stage_reason VARCHAR, ecl DOUBLE, ecl_12m
    DOUBLE, ecl_lifetime DOUBLE, balance DOUBLE, lgd DOUBLE, pd_annualised DOUBLE,
    pd_annualised_at_origination DOUBLE, pd_multiple DOUBLE, origination_month DATE, origination_is_proxy
    BOOLEAN, model_version INTEGER, run_id VARCHAR);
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
CREATE TABLE stage_migration (month DATE, from_stage TINYINT, to_stage TINYINT, loans BIGINT, balance_before
    DOUBLE, balance DOUBLE, ecl_before DOUBLE, ecl DOUBLE, model_version INTEGER, run_id VARCHAR);
CREATE TABLE ecl_movement (month DATE, position INTEGER, part VARCHAR, loans BIGINT, amount DOUBLE,
    model_version INTEGER, run_id VARCHAR);
CREATE TABLE backtest_groups (known_in DATE, model VARCHAR, economy VARCHAR, sample VARCHAR, horizon INTEGER,
    month DATE, grouped_by VARCHAR, level VARCHAR, loans BIGINT, weight DOUBLE, defaults DOUBLE,
    expected_defaults DOUBLE, squared_error DOUBLE, auc DOUBLE, model_version INTEGER, run_id VARCHAR);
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
CREATE TABLE backtest_ranks (known_in DATE, model VARCHAR, economy VARCHAR, sample VARCHAR, horizon INTEGER,
    steps INTEGER[], defaults DOUBLE[], others DOUBLE[], model_version INTEGER, run_id VARCHAR);
CREATE TABLE backtest_metrics (model VARCHAR, economy VARCHAR, sample VARCHAR, horizon INTEGER, months
    INTEGER, loans BIGINT, actual DOUBLE, expected DOUBLE, expected_over_actual DOUBLE, mae DOUBLE, auc
    DOUBLE, brier DOUBLE, brier_no_information DOUBLE, model_version INTEGER, run_id VARCHAR);
CREATE TABLE backtest_breakdown (model VARCHAR, economy VARCHAR, sample VARCHAR, horizon INTEGER, grouped_by
    VARCHAR, level VARCHAR, loans BIGINT, actual DOUBLE, expected DOUBLE, expected_over_actual DOUBLE,
    model_version INTEGER, run_id VARCHAR);
CREATE SCHEMA history;
CREATE TABLE warehouse_format (version INTEGER);
CREATE TABLE runs (run_id VARCHAR, started_at TIMESTAMP, finished_at TIMESTAMP, launched_by VARCHAR, config
    JSON, libraries JSON);
CREATE TABLE source_files (run_id VARCHAR, role VARCHAR, file VARCHAR, bytes BIGINT, sha256 VARCHAR);
CREATE TABLE source_notes (role VARCHAR, file VARCHAR, note VARCHAR, is_warning BOOLEAN, run_id VARCHAR);
CREATE TABLE ledger (asset VARCHAR, model VARCHAR, month DATE, causes JSON, run_id VARCHAR);
CREATE TABLE refresh_log (run_id VARCHAR, asset VARCHAR, model VARCHAR, month DATE, reason VARCHAR,
    finished_at TIMESTAMP);
CREATE TABLE panel (loan_id VARCHAR, month DATE);
CREATE TABLE panel_months (month DATE, loans BIGINT, duplicates BIGINT, content_hash VARCHAR, files VARCHAR[],
    run_id VARCHAR);
CREATE TABLE panel_profile (month DATE, column_name VARCHAR, loans BIGINT, filled BIGINT, nonzero BIGINT,
    typical_size DOUBLE, run_id VARCHAR);
CREATE TABLE macro (month DATE);
CREATE TABLE data_quality (asset VARCHAR, model VARCHAR, month DATE, issue VARCHAR, column_name VARCHAR, rows
    BIGINT, run_id VARCHAR);
CREATE TABLE loan_periods (loan_id VARCHAR, month DATE, spell_number INTEGER, spell_period INTEGER, event
    TINYINT, in_default BOOLEAN, closed BOOLEAN, loan_age INTEGER);
CREATE TABLE portfolio_inputs (month DATE, age_to_term_mean DOUBLE, instalment_to_balance DOUBLE,
    new_loans_share DOUBLE);
CREATE TABLE spells (loan_id VARCHAR, spell_number INTEGER, entry_time INTEGER, stop_time INTEGER, spell_age
    INTEGER, resolution VARCHAR, start_month DATE, stop_month DATE, missing_periods INTEGER, run_id VARCHAR);
CREATE TABLE loan_samples (loan_id VARCHAR, sample VARCHAR, run_id VARCHAR);
CREATE TABLE censoring_study (spell_age INTEGER, spells BIGINT, censored BIGINT, censoring_rate DOUBLE, run_id
    VARCHAR);
CREATE TABLE failure_times (resolution VARCHAR, spell_age INTEGER, spells BIGINT, density DOUBLE, run_id
    VARCHAR);
CREATE TABLE resolution_rates (sample VARCHAR, month DATE, resolution VARCHAR, spells BIGINT, resolved BIGINT,
    rate DOUBLE, run_id VARCHAR);
CREATE TABLE average_discrepancy (resolution VARCHAR, first_sample VARCHAR, second_sample VARCHAR, months
    INTEGER, discrepancy DOUBLE, run_id VARCHAR);
CREATE TABLE kaplan_meier (spell_period INTEGER, at_risk BIGINT, defaults BIGINT, exits BIGINT, hazard DOUBLE,
    survival DOUBLE, marginal_pd DOUBLE, cumulative_pd DOUBLE, greenwood_se DOUBLE, cumulative_pd_lower
    DOUBLE, cumulative_pd_upper DOUBLE, incidence_default DOUBLE, incidence_exit DOUBLE, marginal_pd_smooth
    DOUBLE, marginal_pd_smooth_lower DOUBLE, marginal_pd_smooth_upper DOUBLE, run_id VARCHAR);
CREATE TABLE model_versions (model VARCHAR, model_version INTEGER, fitted_at TIMESTAMP, development_end DATE,
    data_hash VARCHAR, file VARCHAR, run_id VARCHAR);
CREATE TABLE models (model VARCHAR, note VARCHAR, formula VARCHAR, link VARCHAR, event_weight DOUBLE,
    correct_weight BOOLEAN, development_end DATE, rows BIGINT, loans BIGINT, defaults BIGINT, converged
    BOOLEAN, log_likelihood DOUBLE, aic DOUBLE, mcfadden_r2 DOUBLE, model_version INTEGER, run_id VARCHAR);
CREATE TABLE model_notes (model VARCHAR, kind VARCHAR, term VARCHAR, note VARCHAR, model_version INTEGER,
    run_id VARCHAR);
CREATE TABLE coefficients (model VARCHAR, position INTEGER, term VARCHAR, estimate DOUBLE, std_error DOUBLE,
    std_error_model DOUBLE, p_value DOUBLE, model_version INTEGER, run_id VARCHAR);
CREATE TABLE hazards (model VARCHAR, loan_id VARCHAR, month DATE, hazard DOUBLE, model_version INTEGER, run_id
    VARCHAR);
CREATE TABLE metrics (asset VARCHAR, model VARCHAR, sample VARCHAR, metric VARCHAR, horizon INTEGER, value
    DOUBLE, note VARCHAR, model_version INTEGER, run_id VARCHAR);
CREATE TABLE troc_curves (model VARCHAR, sample VARCHAR, horizon INTEGER, threshold DOUBLE,
    false_positive_rate DOUBLE, true_positive_rate DOUBLE, model_version INTEGER, run_id VARCHAR);
CREATE TABLE brier_scores (model VARCHAR, sample VARCHAR, horizon INTEGER, spells BIGINT, survivors BIGINT,
    brier DOUBLE, brier_kaplan_meier DOUBLE, model_version INTEGER, run_id VARCHAR);
CREATE TABLE term_structures (model VARCHAR, sample VARCHAR, spell_period INTEGER, at_risk BIGINT, actual
    DOUBLE, expected DOUBLE, expected_chained DOUBLE, model_version INTEGER, run_id VARCHAR);
CREATE TABLE default_rates (model VARCHAR, sample VARCHAR, month DATE, loans BIGINT, defaults BIGINT, actual
    DOUBLE, expected DOUBLE, model_version INTEGER, run_id VARCHAR);
CREATE TABLE replication (model VARCHAR, library VARCHAR, quantity VARCHAR, rows BIGINT, difference DOUBLE,
    tolerance DOUBLE, note VARCHAR, model_version INTEGER, run_id VARCHAR);
CREATE TABLE checks (asset VARCHAR, check_name VARCHAR, model VARCHAR, passed BOOLEAN, value DOUBLE, message
    VARCHAR, run_id VARCHAR);
CREATE TABLE figures (asset VARCHAR, position INTEGER, name VARCHAR, title VARCHAR, reading VARCHAR, png
    BLOB);
CREATE TABLE report (html VARCHAR, run_id VARCHAR);
CREATE VIEW output_files AS
SELECT 'models/' || model || '/v' || model_version || '.json' AS path, encode(file) AS content FROM model_versions
UNION ALL SELECT 'scenarios/' || strftime(month, '%Y-%m') || '.json', encode(file) FROM scenario_sets
UNION ALL SELECT 'figures/' || name || '.png', png FROM figures
UNION ALL SELECT 'report.html', encode(html) FROM report;
CREATE VIEW data_quality_rules AS FROM (VALUES
    ('duplicate', 'Exact duplicate rows', 'Dropped.'),
    ('blank', 'Blank values', 'Kept. A model treats a blank input by the rule for missing values.'),
    ('gap', 'Histories that skip periods', 'The spell clock runs on, and the loan is not at risk in the gap.'),
    ('vanished', 'Open loans with no row in the next period', 'Their spell is censored, unless they come back.'),
    ('repeated_closure', 'Closed statuses on rows after closure', 'Left out. The loan closes once, in the first such period.'),
    ('trailing_zero_balance', 'Zero balances on rows after closure', 'Left out.'),
    ('after_closure', 'Rows that show a closed loan as open again', 'Left out. A closed loan does not reopen.'),
    ('first_seen_closed', 'Loans first seen closed', 'They are taken to close in that period.'),
    ('zero_balance', 'Loans closed by a zero balance', 'They count as settled. See panel.zero_balance.'),
    ('zero_balance_in_default', 'Loans in default closed by a zero balance', 'They count as written off, and do not cure.'),
    ('not_yet_drawn', 'Zero balances before any positive one', 'The loan is open and at risk.'),
    ('unknown_status', 'Rows with no default status', 'The loan keeps its status, and the row does not count towards a cure.'),
    ('negative_status', 'Arrears or days past due below zero', 'They count as no arrears. If they mean unknown, list them in panel.missing.'),
    ('negative_balance', 'Balances below zero', 'They count as zero.'),
    ('first_seen_in_default', 'Loans first seen in default', 'They have no spell until they cure.'),
    ('age_below_one', 'Loans first seen at an age below 1', 'They start at period 1. If all ages count from 0, add 1 under panel.derive, so that older loans move too.'),
    ('age_against_dates', 'Loans first seen at an age over 3 months from what origination_month gives', 'loan_age counts. Ignore that column to go by the dates.'),
    ('age_restart', 'Ages that start again, as on modification', 'The spell and the age run on.'),
    ('age_jump', 'Other ages that do not follow the calendar', 'The clock follows the calendar from the first row.'),
    ('macro_carried_over', 'Months in a hole in a macro series', 'They take the latest earlier value.'),
    ('missing_input', 'Rows scored with a blank input', 'A number takes its training mean; a category takes the level "missing".'),
    ('unseen_level', 'Rows scored at a level not seen in training', 'An ordered level takes the nearest one seen; any other takes the reference level.'),
    ('behavioural_life', 'Loans booked with no term left', 'Their PDs run over the behavioural life, and their exposure does not amortise.'),
    ('no_interest_rate', 'Loans booked with no interest rate', 'They take ecl.discount_rate, or else the median rate of the month, or else 0.'),
    ('no_ecl', 'Loans booked with no balance or LGD', 'Their ECL is null, and is left out of every total.')
) AS rules (issue, description, rule);
CREATE TABLE history.economic_paths AS SELECT *, NULL::VARCHAR AS replaced_by_run FROM economic_paths;
CREATE TABLE history.loan_pd AS SELECT *, NULL::VARCHAR AS replaced_by_run FROM loan_pd;
CREATE TABLE history.loan_curves AS SELECT *, NULL::VARCHAR AS replaced_by_run FROM loan_curves;
CREATE TABLE history.pd_term_structure AS SELECT *, NULL::VARCHAR AS replaced_by_run FROM pd_term_structure;
CREATE TABLE history.loan_ecl AS SELECT *, NULL::VARCHAR AS replaced_by_run FROM loan_ecl;
CREATE TABLE history.stage_migration AS SELECT *, NULL::VARCHAR AS replaced_by_run FROM stage_migration;
CREATE TABLE history.ecl_movement AS SELECT *, NULL::VARCHAR AS replaced_by_run FROM ecl_movement;
CREATE TABLE history.backtest_groups AS SELECT *, NULL::VARCHAR AS replaced_by_run FROM backtest_groups;
CREATE TABLE history.backtest_ranks AS SELECT *, NULL::VARCHAR AS replaced_by_run FROM backtest_ranks;
CREATE TABLE history.backtest_metrics AS SELECT *, NULL::VARCHAR AS replaced_by_run FROM backtest_metrics;
CREATE TABLE history.backtest_breakdown AS SELECT *, NULL::VARCHAR AS replaced_by_run FROM backtest_breakdown;
CREATE TABLE history.models AS SELECT *, NULL::VARCHAR AS replaced_by_run FROM models;
CREATE TABLE history.model_notes AS SELECT *, NULL::VARCHAR AS replaced_by_run FROM model_notes;
CREATE TABLE history.coefficients AS SELECT *, NULL::VARCHAR AS replaced_by_run FROM coefficients;
CREATE TABLE history.hazards AS SELECT *, NULL::VARCHAR AS replaced_by_run FROM hazards;
CREATE TABLE history.metrics AS SELECT *, NULL::VARCHAR AS replaced_by_run FROM metrics;
CREATE TABLE history.troc_curves AS SELECT *, NULL::VARCHAR AS replaced_by_run FROM troc_curves;
CREATE TABLE history.brier_scores AS SELECT *, NULL::VARCHAR AS replaced_by_run FROM brier_scores;
CREATE TABLE history.term_structures AS SELECT *, NULL::VARCHAR AS replaced_by_run FROM term_structures;
CREATE TABLE history.default_rates AS SELECT *, NULL::VARCHAR AS replaced_by_run FROM default_rates;
CREATE TABLE history.replication AS SELECT *, NULL::VARCHAR AS replaced_by_run FROM replication;
INSERT INTO warehouse_format VALUES (1);
