CREATE TABLE loan_ecl (
    month DATE, loan_id VARCHAR, stage TINYINT, stage_reason VARCHAR, ecl DOUBLE, ecl_12m DOUBLE,
    ecl_lifetime DOUBLE, balance DOUBLE, lgd DOUBLE, pd_annualised DOUBLE,
    pd_annualised_at_origination DOUBLE, pd_multiple DOUBLE, origination_month DATE,
    origination_is_proxy BOOLEAN, model_version INTEGER, run_id VARCHAR
);
COMMENT ON TABLE loan_ecl IS 'The IFRS 9 stage and expected credit loss of each open loan, weighted over scenarios.';
COMMENT ON COLUMN loan_ecl.stage IS '1, 2 or 3';
COMMENT ON COLUMN loan_ecl.stage_reason IS 'Every rule that fired, such as default, days_past_due, flag or pd_increase; or none';
COMMENT ON COLUMN loan_ecl.ecl IS 'Null without a balance or an LGD';
COMMENT ON COLUMN loan_ecl.ecl_12m IS 'What it would be in stage 1';
COMMENT ON COLUMN loan_ecl.ecl_lifetime IS 'What it would be in stage 2';
COMMENT ON COLUMN loan_ecl.balance IS 'The drawn balance: one in credit counts as 0';
COMMENT ON COLUMN loan_ecl.lgd IS 'Where it differs by period or scenario, the mean that gives the ECL';
COMMENT ON COLUMN loan_ecl.pd_annualised IS 'The lifetime PD as a yearly rate; null in default';
COMMENT ON COLUMN loan_ecl.pd_annualised_at_origination IS 'What was expected of the same months then, had it got this far';
COMMENT ON COLUMN loan_ecl.pd_multiple IS 'The first over the second';
COMMENT ON COLUMN loan_ecl.origination_month IS 'The month of its first performing row';
COMMENT ON COLUMN loan_ecl.origination_is_proxy IS 'The loan was older than that row';

CREATE TABLE loan_staging (
    month DATE, loan_id VARCHAR, grade_multiple DOUBLE, months_since_rule DOUBLE, months_since_default DOUBLE,
    customer VARCHAR, model_version INTEGER, run_id VARCHAR
);
COMMENT ON TABLE loan_staging IS 'What the policy knew of each open loan. Empty unless it has grades, a cure period or contagion.';
COMMENT ON COLUMN loan_staging.grade_multiple IS 'The PD multiple of its grade at origination, if that has one';
COMMENT ON COLUMN loan_staging.months_since_rule IS 'Since a rule last fired, within staging.cure_months';
COMMENT ON COLUMN loan_staging.months_since_default IS 'Since it was last in stage 3, within staging.cure_months_after_default';

CREATE TABLE staging_results (
    month DATE, performing BIGINT, stage_2 BIGINT, only_arrears BIGINT, only_pd BIGINT, stage_2_before BIGINT,
    back_to_stage_1 BIGINT, back_in_stage_2 BIGINT, defaults BIGINT, defaults_from_stage_2 BIGINT,
    mean_months_in_stage_2 DOUBLE, run_id VARCHAR
);
COMMENT ON TABLE staging_results IS 'Whether stage 2 caught each booked month''s defaults, what put loans there, and how often they flip.';
COMMENT ON COLUMN staging_results.only_arrears IS 'In stage 2 by days past due alone';
COMMENT ON COLUMN staging_results.only_pd IS 'In stage 2 by a rise in PD alone';
COMMENT ON COLUMN staging_results.stage_2_before IS 'In stage 2 in the booked month before, and still open';
COMMENT ON COLUMN staging_results.back_to_stage_1 IS 'Of those, now in stage 1';
COMMENT ON COLUMN staging_results.back_in_stage_2 IS 'Moved from stage 1 to 2, having been in stage 2 within the last 12 months';
COMMENT ON COLUMN staging_results.defaults IS 'New, of loans that were booked in the month before';
COMMENT ON COLUMN staging_results.mean_months_in_stage_2 IS 'Unbroken, before those that came from it; only booked months count';

CREATE TABLE staging_thresholds (
    pd_multiple DOUBLE, is_in_use BOOLEAN, capture DOUBLE, early_capture DOUBLE, stage_2_share DOUBLE,
    churn DOUBLE, ecl DOUBLE, run_id VARCHAR
);
COMMENT ON TABLE staging_thresholds IS 'The booked months staged again with each PD multiple, and the rest of the policy as it is.';
COMMENT ON COLUMN staging_thresholds.capture IS 'The share of new defaults that were in stage 2 in the period before';
COMMENT ON COLUMN staging_thresholds.early_capture IS 'The share that were in stage 2 or 3 six months before. Null in an annual panel';
COMMENT ON COLUMN staging_thresholds.stage_2_share IS 'Of performing loans, over all months';
COMMENT ON COLUMN staging_thresholds.churn IS 'The share of stage 2 that is back in stage 1 a period later';
COMMENT ON COLUMN staging_thresholds.ecl IS 'Of the latest month';

CREATE TABLE realised_losses (
    ending VARCHAR, defaults BIGINT, balance DOUBLE, written_off DOUBLE, recovered DOUBLE, realised_lgd DOUBLE,
    run_id VARCHAR
);
COMMENT ON TABLE realised_losses IS 'What each default of the panel has lost, by how it ended. Empty without ecl.amount_written_off.';
COMMENT ON COLUMN realised_losses.ending IS 'cured, settled, written_off, unresolved, or resolved for the first three together';
COMMENT ON COLUMN realised_losses.balance IS 'At default';
COMMENT ON COLUMN realised_losses.realised_lgd IS 'Written off less recovered, over the balance; not discounted';

CREATE TABLE stage_migration (
    month DATE, from_stage TINYINT, to_stage TINYINT, loans BIGINT, balance_before DOUBLE, balance DOUBLE,
    ecl_before DOUBLE, ecl DOUBLE, model_version INTEGER, run_id VARCHAR
);
COMMENT ON TABLE stage_migration IS 'How loans moved between stages since the reporting month before.';
COMMENT ON COLUMN stage_migration.from_stage IS 'Null for a loan that is new';
COMMENT ON COLUMN stage_migration.to_stage IS 'Null for a loan that has gone';

CREATE TABLE ecl_movement (
    month DATE, position INTEGER, part VARCHAR, loans BIGINT, amount DOUBLE, model_version INTEGER,
    run_id VARCHAR
);
COMMENT ON TABLE ecl_movement IS 'The change in ECL since the reporting month before. The parts before closing add up to it.';
COMMENT ON COLUMN ecl_movement.part IS 'opening, new_loans, settled, written_off, missing, no_ecl, to_stage_1, to_stage_2, to_stage_3, balances, risk or closing';

CREATE VIEW loan_ecl_by_scenario AS
SELECT
    month,
    loan_id,
    scenario,
    stage,
    coalesce(CASE WHEN stage = 1 THEN lgd_12m ELSE lgd_lifetime END, lgd) * coalesce(exposure, balance)
        * CASE WHEN stage = 1 THEN discounted_pd_12m ELSE discounted_pd_lifetime END AS ecl,
    loan_pd.model_version,
    loan_ecl.run_id
FROM loan_ecl JOIN loan_pd USING (month, loan_id) LEFT JOIN loan_exposure USING (month, loan_id, scenario);

-- The part of each loan's ECL that is on its undrawn limit.
CREATE VIEW undrawn_ecl AS
SELECT month, loan_id, stage, undrawn, exposure, ecl * (1 - balance / exposure) AS ecl, loan_ecl.run_id
FROM loan_ecl JOIN loan_exposure USING (month, loan_id)
WHERE scenario = 'weighted' AND undrawn > 0 AND exposure > 0;

-- The latest booked month's loans, by stage and the rules that put them there.
CREATE VIEW latest_stage_reasons AS
SELECT
    month,
    stage,
    stage_reason,
    count(*) AS loans,
    sum(balance ORDER BY loan_id) AS balance,
    sum(ecl ORDER BY loan_id) AS ecl
FROM loan_ecl
WHERE month = (SELECT max(month) FROM loan_ecl)
GROUP BY month, stage, stage_reason;

-- The open loans and ECL of each stage in each booked month.
CREATE VIEW stage_totals AS
SELECT month, to_stage AS stage, sum(loans)::BIGINT AS loans, sum(ecl ORDER BY from_stage) AS ecl
FROM stage_migration
WHERE to_stage NOT NULL
GROUP BY month, to_stage
UNION ALL
-- Migration has the totals of every month but the first.
SELECT month, stage, count(*), sum(ecl ORDER BY loan_id)
FROM loan_ecl
WHERE month = (SELECT min(month) FROM loan_ecl) AND month NOT IN (SELECT month FROM stage_migration)
GROUP BY month, stage;
