-- Small views that hold what the report draws or shows from large tables. Sums are ordered, so as to repeat exactly.

-- How spells end.
CREATE VIEW spell_endings AS
SELECT
    resolution,
    count(*) AS spells,
    count(*) / sum(count(*)) OVER () AS share,
    median(spell_age) AS median_spell_age,
    count(*) FILTER (entry_time > 0) AS entered_late
FROM spells
GROUP BY resolution;

-- The loans that have a spell, and their spells and defaults, on each side of the split.
CREATE VIEW sample_sizes AS
SELECT
    sample,
    count(DISTINCT loan_id) AS loans,
    count(*) AS spells,
    count(*) FILTER (resolution = 'defaulted') AS defaults,
    defaults / count(*) AS share_defaulted
FROM spells JOIN loan_samples USING (loan_id)
GROUP BY sample;

-- Each coefficient that has a clustered standard error, over that error.
CREATE VIEW coefficient_z AS
SELECT model, position, term, estimate, std_error, estimate / std_error AS z
FROM coefficients
WHERE std_error > 0 AND isfinite(std_error) AND isfinite(estimate);

-- The scenarios of the latest booked month, and their path of each macro series.
CREATE VIEW latest_economic_paths AS
SELECT * EXCLUDE (model_version, run_id)
FROM economic_paths
WHERE month = (SELECT max(month) FROM economic_paths);

-- The latest booked month's mean curves: the portfolio's under each scenario, and each segment's as booked.
CREATE VIEW latest_pd_term_structure AS
SELECT * EXCLUDE (model_version, run_id)
FROM pd_term_structure
WHERE month = (SELECT max(month) FROM loan_pd) AND loans > 0 AND (segment_by = 'portfolio' OR scenario = 'weighted');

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
