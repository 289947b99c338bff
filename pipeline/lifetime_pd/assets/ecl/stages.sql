SELECT
    stage,
    count(*) AS loans,
    fsum(balance) AS balance,
    fsum(ecl) AS ecl,
    fsum(balance) FILTER (ecl NOT NULL) AS covered,
    fsum(ecl) / nullif(covered, 0) AS coverage,
    count(*) - count(ecl) AS without_ecl
FROM loan_ecl WHERE month = ? GROUP BY ROLLUP (stage) ORDER BY stage NULLS LAST
