-- Of the users seen in one month, how many are seen in each later month, and how many
-- are not? Aircraft stand in for users.
--
--     hll-sql --partitions 1 -f sql/recipes/retention.sql

CREATE TABLE visits AS
SELECT date_part('month', day) AS month, tailnum AS user_id
FROM 'data/flights.parquet'
WHERE day < DATE '2013-05-01' AND tailnum IS NOT NULL;

-- The error of an overlap depends on the size of the whole sets, so a small overlap is
-- the least certain. lgConfigK 14 halves the default's error for four times the bytes.
CREATE TABLE monthly AS
SELECT month, hll_sketch_agg(user_id, 14) AS users FROM visits GROUP BY month;

CREATE VIEW pairs AS
SELECT x.month AS cohort, y.month AS later,
       x.users AS a, y.users AS b, hll_union(x.users, y.users) AS either
FROM monthly x
JOIN monthly y ON x.month < y.month;

-- An HLL overlap is a number, with no bounds of its own. These take the worst of each term of
-- kept = a + b - either and lost = either - b, so they are wide. cohorts.sql has Theta's.
CREATE VIEW retention AS
SELECT cohort, later,
       hll_intersection_estimate(a, b) AS kept,
       hll_sketch_lower_bound(a, 3) + hll_sketch_lower_bound(b, 3)
           - hll_sketch_upper_bound(either, 3) AS kept_low,
       hll_sketch_upper_bound(a, 3) + hll_sketch_upper_bound(b, 3)
           - hll_sketch_lower_bound(either, 3) AS kept_high,
       hll_difference_estimate(a, b) AS lost,
       hll_sketch_lower_bound(either, 3) - hll_sketch_upper_bound(b, 3) AS lost_low,
       hll_sketch_upper_bound(either, 3) - hll_sketch_lower_bound(b, 3) AS lost_high
FROM pairs;

-- The exact table, for comparison. It needs every user of every month.
CREATE VIEW seen AS SELECT DISTINCT month, user_id FROM visits;

CREATE VIEW exact AS
SELECT a.month AS cohort, m.month AS later,
       count(b.user_id) AS exact_kept,
       count(*) - count(b.user_id) AS exact_lost
FROM seen a
JOIN monthly m ON a.month < m.month
LEFT JOIN seen b ON b.month = m.month AND b.user_id = a.user_id
GROUP BY a.month, m.month;

SELECT cohort, later, kept, kept_low, kept_high, exact_kept, lost, lost_low, lost_high, exact_lost
FROM retention JOIN exact USING (cohort, later)
ORDER BY cohort, later;
