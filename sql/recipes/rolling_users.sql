-- Daily, weekly and monthly active users (DAU, WAU, MAU) and DAU / MAU, over a calendar with
-- empty days. Aircraft stand in for users.
--
--     hll-sql --partitions 1 -f sql/recipes/rolling_users.sql

-- Nobody came on 9 and 10 February.
CREATE TABLE visits AS
SELECT day, tailnum AS user_id
FROM 'data/flights.parquet'
WHERE day <= DATE '2013-02-11' AND day NOT IN (DATE '2013-02-09', DATE '2013-02-10');

CREATE TABLE daily AS
SELECT day, hll_sketch_agg(user_id) AS users FROM visits GROUP BY day;

CREATE VIEW calendar AS
SELECT unnest(generate_series(DATE '2013-01-01', DATE '2013-02-11', INTERVAL '1' DAY)) AS day;

-- The join gives an empty day a NULL. The union of only NULLs is an empty sketch, which counts 0.
CREATE VIEW filled AS
SELECT day, hll_union_agg(users) AS users FROM calendar LEFT JOIN daily USING (day) GROUP BY day;

-- RANGE measures the frame in days, so it is right even where a day has no row.
CREATE VIEW windows AS
SELECT day,
       users AS d,
       hll_union_agg(users) OVER (
           ORDER BY day RANGE BETWEEN INTERVAL '6' DAY PRECEDING AND CURRENT ROW
       ) AS w,
       hll_union_agg(users) OVER (
           ORDER BY day RANGE BETWEEN INTERVAL '27' DAY PRECEDING AND CURRENT ROW
       ) AS m
FROM filled;

CREATE VIEW active AS
SELECT day,
       hll_sketch_estimate(d) AS dau,
       hll_sketch_lower_bound(d, 3) AS dau_low,
       hll_sketch_upper_bound(d, 3) AS dau_high,
       hll_sketch_estimate(w) AS wau,
       hll_sketch_lower_bound(w, 3) AS wau_low,
       hll_sketch_upper_bound(w, 3) AS wau_high,
       hll_sketch_estimate(m) AS mau,
       hll_sketch_lower_bound(m, 3) AS mau_low,
       hll_sketch_upper_bound(m, 3) AS mau_high
FROM windows;

-- The exact answers, for comparison. They read every visit again for each day.
CREATE VIEW exact AS
SELECT c.day,
       count(DISTINCT user_id) FILTER (WHERE v.day = c.day) AS exact_dau,
       count(DISTINCT user_id) FILTER (WHERE v.day >= c.day - 6) AS exact_wau,
       count(DISTINCT user_id) AS exact_mau
FROM calendar c
LEFT JOIN visits v ON v.day BETWEEN c.day - 27 AND c.day
GROUP BY c.day;

-- Choose the days to report outside the window, so that each frame still sees its past.
-- A ratio is lowest where its top is lowest and its bottom is highest.
SELECT day,
       dau, dau_low, dau_high, exact_dau,
       wau, wau_low, wau_high, exact_wau,
       mau, mau_low, mau_high, exact_mau,
       round(1e0 * dau / nullif(mau, 0), 3) AS ratio,
       round(1e0 * dau_low / nullif(mau_high, 0), 3) AS ratio_low,
       round(1e0 * dau_high / nullif(mau_low, 0), 3) AS ratio_high,
       round(1e0 * exact_dau / nullif(exact_mau, 0), 3) AS exact_ratio
FROM active JOIN exact USING (day)
WHERE active.day >= DATE '2013-02-07'
ORDER BY day;
