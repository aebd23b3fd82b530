-- Daily, 7-day and 28-day active users in one query. Aircraft stand in for users.
--
--     hll-sql --partitions 1 -f sql/recipes/rolling_users.sql

CREATE TABLE visits AS
SELECT day, tailnum AS user_id FROM 'data/flights.parquet' WHERE day <= DATE '2013-02-11';

CREATE TABLE daily AS
SELECT day, hll_sketch_agg(user_id) AS users FROM visits GROUP BY day;

-- RANGE measures the frame in days. ROWS would reach too far back if a day had no row.
CREATE VIEW active AS
SELECT day,
       hll_sketch_estimate(users) AS users_1d,
       hll_sketch_estimate(hll_union_agg(users) OVER (
           ORDER BY day RANGE BETWEEN INTERVAL '6' DAY PRECEDING AND CURRENT ROW
       )) AS users_7d,
       hll_sketch_estimate(hll_union_agg(users) OVER (
           ORDER BY day RANGE BETWEEN INTERVAL '27' DAY PRECEDING AND CURRENT ROW
       )) AS users_28d
FROM daily;

-- Choose the days to report outside the window, so that each frame still sees its past.
-- The join is only for the exact counts, which read every visit again for each day.
SELECT a.day,
       users_1d, count(DISTINCT user_id) FILTER (WHERE v.day = a.day) AS exact_1d,
       users_7d, count(DISTINCT user_id) FILTER (WHERE v.day >= a.day - 6) AS exact_7d,
       users_28d, count(DISTINCT user_id) AS exact_28d
FROM active a
JOIN visits v ON v.day BETWEEN a.day - 27 AND a.day
WHERE a.day >= DATE '2013-02-07'
GROUP BY a.day, users_1d, users_7d, users_28d
ORDER BY a.day;
