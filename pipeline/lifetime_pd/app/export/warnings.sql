-- Some warnings come from no check, and a warehouse of an earlier release has ranked none of its checks.
SELECT * EXCLUDE position FROM (
    SELECT DISTINCT asset, coalesce(ranked.check_name, failed.check_name) AS check_name, coalesce(model_name, model) AS model,
        coalesce(ranked.message, failed.message) AS message, coalesce(failed.run_id, ranked.run_id) AS run_id, level, position
    FROM (FROM checks WHERE NOT passed) AS failed
    FULL JOIN ranked_warnings AS ranked
        ON ranked.check_name = failed.check_name AND model_name IS NOT DISTINCT FROM model
        AND ends_with(ranked.message, coalesce(failed.message, ''))
)
ORDER BY position, asset, check_name, model, message
