-- How many users took the first step, the first two, and all three? Aircraft stand in for users,
-- and New York's three airports for the steps.
--
-- A sketch has no times, so this funnel ignores the order of the steps. The last column shows
-- how far that can be from a funnel that keeps it.
--
--     hll-sql --partitions 1 -f sql/recipes/funnel.sql

CREATE TABLE steps (step INT, origin VARCHAR) AS VALUES (1, 'EWR'), (2, 'LGA'), (3, 'JFK');

CREATE TABLE visits AS
SELECT day, origin, tailnum AS user_id
FROM 'data/flights.parquet'
WHERE day < DATE '2013-04-01' AND tailnum IS NOT NULL;

-- The default lgNomEntries of 12 would be exact for so few users, so this takes 10.
CREATE TABLE daily AS
SELECT day, origin, theta_sketch_agg(user_id, 10) AS users FROM visits GROUP BY day, origin;

-- With the LEFT JOIN, a step that nobody took has an empty sketch, which empties those after it.
CREATE VIEW funnel AS
SELECT step, theta_intersection_agg(theta_union_agg(users, 10)) OVER (ORDER BY step) AS sketch
FROM steps LEFT JOIN daily USING (origin)
GROUP BY step;

-- The exact answers, for comparison: in any order, and with no step on a day before the last one's.
CREATE VIEW taken AS SELECT step, day, user_id FROM visits JOIN steps USING (origin);

CREATE VIEW any_order AS
SELECT s.step
FROM steps s JOIN taken t ON t.step <= s.step
GROUP BY s.step, user_id
HAVING count(DISTINCT t.step) = s.step;

CREATE VIEW ordered AS
WITH one AS (SELECT user_id, min(day) AS since FROM taken WHERE step = 1 GROUP BY user_id),
     two AS (SELECT user_id, min(day) AS since FROM taken JOIN one USING (user_id)
             WHERE step = 2 AND day >= one.since GROUP BY user_id),
     three AS (SELECT DISTINCT user_id FROM taken JOIN two USING (user_id)
               WHERE step = 3 AND day >= two.since)
SELECT 1 AS step FROM one UNION ALL SELECT 2 FROM two UNION ALL SELECT 3 FROM three;

SELECT step,
       theta_sketch_estimate(sketch) AS users,
       theta_sketch_lower_bound(sketch, 3) AS users_low,
       theta_sketch_upper_bound(sketch, 3) AS users_high,
       (SELECT count(*) FROM any_order a WHERE a.step = f.step) AS exact_users,
       (SELECT count(*) FROM ordered o WHERE o.step = f.step) AS in_order
FROM funnel f
ORDER BY step;
