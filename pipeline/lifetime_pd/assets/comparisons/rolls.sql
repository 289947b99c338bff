-- Where the performing training loans stood one period later, up to $end. A loan that is not seen then is left out.
SELECT
    {state_before} AS from_state,
    CASE WHEN later.event = 1 THEN 'default' WHEN later.closed THEN 'exit' ELSE {state_after} END AS to_state,
    count(*) AS loans
FROM loan_periods AS earlier
JOIN loan_periods AS later
    ON later.loan_id = earlier.loan_id
    AND later.spell_number = earlier.spell_number
    AND later.spell_period = earlier.spell_period + 1
WHERE later.month <= $end AND earlier.loan_id IN (SELECT loan_id FROM loan_samples WHERE sample = 'train')
GROUP BY 1, 2
ORDER BY 1, 2
