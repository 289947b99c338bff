"""The run, files, model versions and software that produced the page."""

import json

from lifetime_pd.report.results import Results
from lifetime_pd.report.tables import code, number, table, text
from lifetime_pd.report.wording import count, month

_VERSIONS = """
    SELECT model_versions.* EXCLUDE (file)
    FROM model_versions SEMI JOIN models USING (model, model_version) ORDER BY model
"""


def content(results: Results) -> dict[str, object]:
    run = next(iter(results.rows("FROM runs WHERE run_id = ?", results.run_id)), None)
    if run:
        run["libraries"] = json.loads(run["libraries"] or "{}")
        run["config"] = json.dumps(json.loads(run["config"] or "{}"), indent=2, ensure_ascii=False)
    return {
        "run": run,
        "versions": table(
            "Model versions in use",
            "model_versions",
            results.rows(_VERSIONS),
            [
                text("Model", "model"),
                number("Version", "model_version", count),
                text("Fitted (UTC)", "fitted_at", "{:%Y-%m-%d %H:%M}".format),
                text("Data up to", "development_end", month),
                code("Hash of those data", "data_hash"),
                code("Fitted in run", "run_id"),
            ],
        ),
        "files": table(
            "Source files",
            "source_files",
            results.rows("FROM source_files WHERE run_id = ? ORDER BY role DESC, file", results.run_id),
            [
                text("Role", "role"),
                code("File", "file"),
                number("Bytes", "bytes", count),
                code("SHA-256", "sha256"),
            ],
        ),
    }
