-- Each month's new, returning and churned users, from one Theta sketch a month. Aircraft stand in
-- for users.
--
--     hll-sql --partitions 1 -f sql/recipes/cohorts.sql

CREATE TABLE visits AS
SELECT date_part('month', day) AS month, tailnum AS user_id
FROM 'data/flights.parquet'
WHERE day < DATE '2013-05-01' AND tailnum IS NOT NULL;

-- The default lgNomEntries of 12 would be exact for so few users, so this takes 10.
CREATE TABLE monthly AS
SELECT month, theta_sketch_agg(user_id, 10) AS users FROM visits GROUP BY month;

-- A frame with no rows gives an empty sketch, where lag() would give NULL. So in the first month
-- everyone is new.
CREATE VIEW history AS
SELECT month,
       users,
       theta_union_agg(users, 10) OVER (
           ORDER BY month RANGE BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
       ) AS ever_before,
       theta_union_agg(users, 10) OVER (
           ORDER BY month RANGE BETWEEN 1 PRECEDING AND 1 PRECEDING
       ) AS last_month
FROM monthly;

-- A month's new users are its cohort. Intersect that sketch with a later month for its retention.
CREATE VIEW kinds AS
SELECT month, 'new' AS kind, theta_difference(users, ever_before) AS sketch FROM history
UNION ALL
SELECT month, 'returning', theta_intersection(users, ever_before) FROM history
UNION ALL
SELECT month, 'churned', theta_difference(last_month, users) FROM history;

-- The exact answers, for comparison. They need every user of every month.
CREATE VIEW seen AS
SELECT month,
       lag(month) OVER (PARTITION BY user_id ORDER BY month) AS previous,
       lead(month) OVER (PARTITION BY user_id ORDER BY month) AS next
FROM (SELECT DISTINCT month, user_id FROM visits);

CREATE VIEW exact AS
SELECT month, CASE WHEN previous IS NULL THEN 'new' ELSE 'returning' END AS kind FROM seen
UNION ALL
SELECT month + 1, 'churned' FROM seen WHERE next IS DISTINCT FROM month + 1;

SELECT month,
       kind,
       theta_sketch_estimate(sketch) AS users,
       theta_sketch_lower_bound(sketch, 3) AS users_low,
       theta_sketch_upper_bound(sketch, 3) AS users_high,
       (SELECT count(*) FROM exact e WHERE e.month = k.month AND e.kind = k.kind) AS exact_users
FROM kinds k
ORDER BY month, kind;
