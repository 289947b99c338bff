CREATE TABLE warehouse_format (version INTEGER);
COMMENT ON TABLE warehouse_format IS 'The version of this layout.';
COMMENT ON COLUMN warehouse_format.version IS 'A program refuses a version above its own';

CREATE TABLE runs (
    run_id VARCHAR, started_at TIMESTAMP, finished_at TIMESTAMP, launched_by VARCHAR, config JSON,
    libraries JSON
);
COMMENT ON TABLE runs IS 'One row for each run that published results.';
COMMENT ON COLUMN runs.run_id IS 'Dagster''s id for the run';
COMMENT ON COLUMN runs.started_at IS 'UTC';
COMMENT ON COLUMN runs.finished_at IS 'UTC';
COMMENT ON COLUMN runs.launched_by IS 'command, schedule, sensor, ui, close or what-if';
COMMENT ON COLUMN runs.config IS 'Every setting, defaults included';
COMMENT ON COLUMN runs.libraries IS 'Versions of Python and the main libraries';

CREATE TABLE source_files (run_id VARCHAR, role VARCHAR, file VARCHAR, bytes BIGINT, sha256 VARCHAR);
COMMENT ON TABLE source_files IS 'The files that each run found.';
COMMENT ON COLUMN source_files.role IS 'panel, macro or scenario';
COMMENT ON COLUMN source_files.file IS 'As the config names it';

CREATE TABLE ledger (asset VARCHAR, model VARCHAR, month DATE, causes JSON, run_id VARCHAR);
COMMENT ON TABLE ledger IS 'What each stored result was computed from. The planner compares this with what it would be computed from now.';
COMMENT ON COLUMN ledger.model IS 'Null unless the asset has a result for each model';
COMMENT ON COLUMN ledger.month IS 'Null unless the asset is monthly';
COMMENT ON COLUMN ledger.causes IS 'A content hash for each thing that the result depends on';

CREATE TABLE refresh_log (
    run_id VARCHAR, asset VARCHAR, model VARCHAR, month DATE, reason VARCHAR, finished_at TIMESTAMP
);
COMMENT ON TABLE refresh_log IS 'One row for each thing recomputed or removed.';
COMMENT ON COLUMN refresh_log.model IS 'Null unless the asset has a result for each model';
COMMENT ON COLUMN refresh_log.month IS 'Null unless the asset is monthly';
COMMENT ON COLUMN refresh_log.finished_at IS 'UTC';

CREATE TABLE model_versions (
    model VARCHAR, model_version INTEGER, fitted_at TIMESTAMP, development_end DATE, data_hash VARCHAR,
    file VARCHAR, run_id VARCHAR
);
COMMENT ON TABLE model_versions IS 'Every version of every model ever fitted.';
COMMENT ON COLUMN model_versions.fitted_at IS 'UTC';
COMMENT ON COLUMN model_versions.development_end IS 'The last month that the fit saw';
COMMENT ON COLUMN model_versions.data_hash IS 'Of the panel and macro values up to development_end, and the rules of default';
COMMENT ON COLUMN model_versions.file IS 'The JSON of models/<model>/v<model_version>.json';
COMMENT ON COLUMN model_versions.run_id IS 'The run that fitted it';

CREATE TABLE checks (
    asset VARCHAR, check_name VARCHAR, model VARCHAR, passed BOOLEAN, value DOUBLE, message VARCHAR,
    run_id VARCHAR
);
COMMENT ON TABLE checks IS 'The latest outcome of each asset check. A failed one is a warning.';

CREATE TABLE figures (
    asset VARCHAR, position INTEGER, name VARCHAR, title VARCHAR, reading VARCHAR, png BLOB, sources VARCHAR[]
);
COMMENT ON TABLE figures IS 'The figures, as exported to figures/<name>.png.';
COMMENT ON COLUMN figures.reading IS 'One sentence on how to read it';
COMMENT ON COLUMN figures.sources IS 'The tables and views that hold its numbers';

CREATE TABLE closed_months (
    month DATE, closed_by VARCHAR, closed_at TIMESTAMP, run_id VARCHAR, ecl DOUBLE, overlays DOUBLE,
    folder VARCHAR
);
COMMENT ON TABLE closed_months IS 'The months that are signed off. No run changes what was booked for them.';
COMMENT ON COLUMN closed_months.closed_at IS 'UTC';
COMMENT ON COLUMN closed_months.run_id IS 'The run whose results were signed';
COMMENT ON COLUMN closed_months.ecl IS 'The modelled ECL. With the overlays, it makes the allowance';
COMMENT ON COLUMN closed_months.folder IS 'In the output folder: the pack and the warehouse as they were signed';

CREATE TABLE sign_offs (
    action VARCHAR, month DATE, first_month DATE, signed_by VARCHAR, signed_at TIMESTAMP, reason VARCHAR,
    run_id VARCHAR, folder VARCHAR
);
COMMENT ON TABLE sign_offs IS 'Every close and every reopening. No row is ever removed.';
COMMENT ON COLUMN sign_offs.action IS 'close or reopen';
COMMENT ON COLUMN sign_offs.month IS 'The last month that was closed, or the first that was reopened';
COMMENT ON COLUMN sign_offs.first_month IS 'The first month that it touched';
COMMENT ON COLUMN sign_offs.signed_at IS 'UTC';
COMMENT ON COLUMN sign_offs.run_id IS 'The run whose results were signed';
