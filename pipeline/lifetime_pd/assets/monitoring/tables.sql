CREATE TABLE monitoring_baseline (
    month DATE, loans BIGINT, auc DOUBLE, auc_cohorts INTEGER, model_version INTEGER, run_id VARCHAR
);
COMMENT ON TABLE monitoring_baseline IS 'What monitoring compares each month with.';
COMMENT ON COLUMN monitoring_baseline.month IS 'The first monitored month, whose performing loans set the bins';
COMMENT ON COLUMN monitoring_baseline.auc IS 'The mean 12-month AUC of validation cohorts in development, weighted by their defaults';
COMMENT ON COLUMN monitoring_baseline.auc_cohorts IS 'Those whose window ended in development, and that have an AUC';

CREATE TABLE monitoring_bins (
    input VARCHAR, is_number BOOLEAN, bin INTEGER, label VARCHAR, upper_end DOUBLE, loans BIGINT,
    model_version INTEGER, run_id VARCHAR
);
COMMENT ON TABLE monitoring_bins IS 'The bins of the 12-month PD and of each loan input, frozen at development.';
COMMENT ON COLUMN monitoring_bins.upper_end IS 'Which the bin holds. Null for text, for blanks and for the last bin of numbers';
COMMENT ON COLUMN monitoring_bins.loans IS 'At development';

CREATE TABLE monitoring_counts (
    month DATE, input VARCHAR, bin INTEGER, loans BIGINT, model_version INTEGER, run_id VARCHAR
);
COMMENT ON TABLE monitoring_counts IS 'Each month''s performing loans in those bins.';

CREATE TABLE monitoring_lights (
    month DATE, position INTEGER, test VARCHAR, subject VARCHAR, light VARCHAR, value DOUBLE, message VARCHAR,
    model_version INTEGER, run_id VARCHAR
);
COMMENT ON TABLE monitoring_lights IS 'Each month''s traffic lights.';
COMMENT ON COLUMN monitoring_lights.test IS 'jeffreys, discrimination, stability, risk_ordering, sensitivity or accuracy';
COMMENT ON COLUMN monitoring_lights.light IS 'green, amber, red, or grey where there is too little to judge by';
COMMENT ON COLUMN monitoring_lights.value IS 'The figure that the message gives';

CREATE TABLE monitoring_cohorts (
    month DATE, cohort DATE, sample VARCHAR, loans BIGINT, defaults BIGINT, auc DOUBLE, auc_lower DOUBLE,
    auc_upper DOUBLE, expected_over_actual DOUBLE, expected_over_actual_lower DOUBLE,
    expected_over_actual_upper DOUBLE, model_version INTEGER, run_id VARCHAR
);
COMMENT ON TABLE monitoring_cohorts IS 'The cohort whose 12 months end in each month, with 95% intervals from resampling its loans.';
COMMENT ON COLUMN monitoring_cohorts.cohort IS 'The month at whose end its loans were performing and open';
COMMENT ON COLUMN monitoring_cohorts.sample IS 'validation, or out_of_time: every loan from the model''s development_end on';
COMMENT ON COLUMN monitoring_cohorts.loans IS 'Those whose outcome is known';
COMMENT ON COLUMN monitoring_cohorts.expected_over_actual IS 'Under the economy that came';

CREATE TABLE monitoring_grades (
    month DATE, cohort DATE, grade INTEGER, pd_from DOUBLE, pd_to DOUBLE, loans BIGINT, defaults BIGINT,
    pd DOUBLE, default_rate DOUBLE, rate_lower DOUBLE, rate_upper DOUBLE, p_too_low DOUBLE, p_too_high DOUBLE,
    light VARCHAR, model_version INTEGER, run_id VARCHAR
);
COMMENT ON TABLE monitoring_grades IS 'The Jeffreys test of each grade of that cohort.';
COMMENT ON COLUMN monitoring_grades.grade IS '1 is the safest';
COMMENT ON COLUMN monitoring_grades.pd_to IS 'Which the grade holds';
COMMENT ON COLUMN monitoring_grades.loans IS 'Those whose outcome is known';
COMMENT ON COLUMN monitoring_grades.pd IS 'The mean 12-month PD, under the economy that came';
COMMENT ON COLUMN monitoring_grades.default_rate IS 'Allowing for loans that were lost from view';
COMMENT ON COLUMN monitoring_grades.rate_lower IS 'The Jeffreys 95% interval';
COMMENT ON COLUMN monitoring_grades.p_too_low IS 'Small if the PD is too low. One-sided, and not corrected for the number of grades';

CREATE TABLE monitoring_curves (
    month DATE, grade INTEGER, horizon INTEGER, loans BIGINT, cumulative_pd DOUBLE, model_version INTEGER,
    run_id VARCHAR
);
COMMENT ON TABLE monitoring_curves IS 'The mean PD curve of each grade, for a sample of each month''s loans, all given a life of 60 months.';
COMMENT ON COLUMN monitoring_curves.loans IS 'In the sample';
COMMENT ON COLUMN monitoring_curves.cumulative_pd IS 'With the economy reverting to its mean';

CREATE TABLE confidence_intervals (
    model_name VARCHAR, sample VARCHAR, metric VARCHAR, horizon INTEGER, estimate DOUBLE, lower DOUBLE,
    upper DOUBLE, loans BIGINT, resamples INTEGER, run_id VARCHAR
);
COMMENT ON TABLE confidence_intervals IS '95% intervals from resampling loans, each with all of its rows. The models are not fitted again.';
COMMENT ON COLUMN confidence_intervals.sample IS 'validation or out_of_time';
COMMENT ON COLUMN confidence_intervals.metric IS 'tauc, auc or expected_over_actual';
COMMENT ON COLUMN confidence_intervals.horizon IS 'Null for the sum of a tutorial model''s hazards over the defaults';
COMMENT ON COLUMN confidence_intervals.lower IS 'Null if many resamples have no value, as with very few defaults';
