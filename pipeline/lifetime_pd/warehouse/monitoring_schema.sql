-- Monitoring of the forecast, and confidence intervals, in the style of schema.sql.

-- What monitoring compares each month with.
CREATE TABLE monitoring_baseline (
    month DATE, -- The first booked month, whose performing loans set the bins
    loans BIGINT,
    auc DOUBLE, -- The mean 12-month AUC of validation cohorts in development, weighted by their defaults
    auc_cohorts INTEGER, -- Those whose window ended in development, and that have an AUC
    model_version INTEGER,
    run_id VARCHAR
);

-- The bins of the 12-month PD and of each loan input, frozen at development.
CREATE TABLE monitoring_bins (
    input VARCHAR,
    is_number BOOLEAN,
    bin INTEGER,
    label VARCHAR,
    upper_end DOUBLE, -- Which the bin holds. Null for text, for blanks and for the last bin of numbers
    loans BIGINT, -- At development
    model_version INTEGER,
    run_id VARCHAR
);

-- Each month's performing loans in those bins.
CREATE TABLE monitoring_counts (
    month DATE,
    input VARCHAR,
    bin INTEGER,
    loans BIGINT,
    model_version INTEGER,
    run_id VARCHAR
);

-- Each month's traffic lights.
CREATE TABLE monitoring_lights (
    month DATE,
    position INTEGER,
    test VARCHAR, -- jeffreys, discrimination, stability, risk_ordering, sensitivity or accuracy
    subject VARCHAR,
    light VARCHAR, -- green, amber, red, or grey where there is too little to judge by
    value DOUBLE, -- The figure that the message gives
    message VARCHAR,
    model_version INTEGER,
    run_id VARCHAR
);

-- The cohort whose 12 months end in each month, with 95% intervals from resampling its loans.
CREATE TABLE monitoring_cohorts (
    month DATE,
    cohort DATE, -- The month at whose end its loans were performing and open
    sample VARCHAR, -- validation, or out_of_time: every loan from the model's development_end on
    loans BIGINT, -- Those whose outcome is known
    defaults BIGINT,
    auc DOUBLE,
    auc_lower DOUBLE,
    auc_upper DOUBLE,
    expected_over_actual DOUBLE, -- Under the economy that came
    expected_over_actual_lower DOUBLE,
    expected_over_actual_upper DOUBLE,
    model_version INTEGER,
    run_id VARCHAR
);

-- The Jeffreys test of each grade of that cohort.
CREATE TABLE monitoring_grades (
    month DATE,
    cohort DATE,
    grade INTEGER, -- 1 is the safest
    pd_from DOUBLE,
    pd_to DOUBLE, -- Which the grade holds
    loans BIGINT, -- Those whose outcome is known
    defaults BIGINT,
    pd DOUBLE, -- The mean 12-month PD, under the economy that came
    default_rate DOUBLE, -- Allowing for loans that were lost from view
    rate_lower DOUBLE, -- The Jeffreys 95% interval
    rate_upper DOUBLE,
    p_too_low DOUBLE, -- Small if the PD is too low. One-sided, and not corrected for the number of grades
    p_too_high DOUBLE,
    light VARCHAR,
    model_version INTEGER,
    run_id VARCHAR
);

-- The mean PD curve of each grade, for a sample of each month's loans, all given a life of 60 months.
CREATE TABLE monitoring_curves (
    month DATE,
    grade INTEGER,
    horizon INTEGER,
    loans BIGINT, -- In the sample
    cumulative_pd DOUBLE, -- With the economy reverting to its mean
    model_version INTEGER,
    run_id VARCHAR
);

-- 95% intervals from resampling loans, each with all of its rows. The models are not fitted again.
CREATE TABLE confidence_intervals (
    model_name VARCHAR,
    sample VARCHAR, -- validation or out_of_time
    metric VARCHAR, -- tauc, auc or expected_over_actual
    horizon INTEGER, -- Null for the sum of a tutorial model's hazards over the defaults
    estimate DOUBLE,
    lower DOUBLE, -- Null if many resamples have no value, as with very few defaults
    upper DOUBLE,
    loans BIGINT,
    resamples INTEGER,
    run_id VARCHAR
);
