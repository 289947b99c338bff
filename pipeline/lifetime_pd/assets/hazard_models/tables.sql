CREATE TABLE models (
    model VARCHAR, note VARCHAR, formula VARCHAR, link VARCHAR, event_weight DOUBLE, correct_weight BOOLEAN,
    development_end DATE, rows BIGINT, loans BIGINT, defaults BIGINT, converged BOOLEAN,
    log_likelihood DOUBLE, aic DOUBLE, mcfadden_r2 DOUBLE, model_version INTEGER, run_id VARCHAR
);
COMMENT ON TABLE models IS 'The models in use. One that could not be fitted has only its formula and a note.';
COMMENT ON COLUMN models.note IS 'Why it was not fitted';
COMMENT ON COLUMN models.rows IS 'Training rows';
COMMENT ON COLUMN models.log_likelihood IS 'Weighted';

CREATE TABLE model_notes (
    model VARCHAR, kind VARCHAR, term VARCHAR, note VARCHAR, model_version INTEGER, run_id VARCHAR
);
COMMENT ON TABLE model_notes IS 'What was done about inputs and terms that could not be used as they stood.';
COMMENT ON COLUMN model_notes.kind IS 'left_out, missing, collinear, separated, outcome, weak, suspect, sign, economy or level';

CREATE TABLE coefficients (
    model VARCHAR, position INTEGER, term VARCHAR, estimate DOUBLE, std_error DOUBLE, std_error_model DOUBLE,
    p_value DOUBLE, model_version INTEGER, run_id VARCHAR
);
COMMENT ON TABLE coefficients IS 'The fitted coefficients, in the order of the formula.';
COMMENT ON COLUMN coefficients.std_error IS 'Clustered by loan; null for a collinear or separated term';
COMMENT ON COLUMN coefficients.std_error_model IS 'From the Fisher information, as if rows were independent';
COMMENT ON COLUMN coefficients.p_value IS 'Two-sided, from the clustered error';

CREATE TABLE hazards (
    model VARCHAR, loan_id VARCHAR, month DATE, hazard DOUBLE, model_version INTEGER, run_id VARCHAR
);
COMMENT ON TABLE hazards IS 'Each model''s hazard for each period of each spell, from that period''s own inputs.';

-- Each coefficient that has a clustered standard error, over that error.
CREATE VIEW coefficient_z AS
SELECT model, position, term, estimate, std_error, estimate / std_error AS z
FROM coefficients
WHERE std_error > 0 AND isfinite(std_error) AND isfinite(estimate);
