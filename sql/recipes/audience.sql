-- Who is in two audiences but not in a third, and who is active in every month? Aircraft
-- stand in for users, and New York's three airports for the audiences.
--
--     hll-sql --partitions 1 -f sql/recipes/audience.sql

CREATE TABLE visits AS
SELECT date_part('month', day) AS month, origin, tailnum AS user_id
FROM 'data/flights.parquet'
WHERE tailnum IS NOT NULL;

-- A Theta sketch is exact up to 2^lgNomEntries values. The default of 12 would hold all
-- 4,043 aircraft, so this takes 10 to show estimates.
CREATE TABLE sketches AS
SELECT month, origin, theta_sketch_agg(user_id, 10) AS users FROM visits GROUP BY month, origin;

CREATE VIEW airports AS
SELECT theta_union_agg(users, 10) FILTER (WHERE origin = 'EWR') AS ewr,
       theta_union_agg(users, 10) FILTER (WHERE origin = 'JFK') AS jfk,
       theta_union_agg(users, 10) FILTER (WHERE origin = 'LGA') AS lga
FROM sketches;

CREATE VIEW monthly AS
SELECT month, theta_union_agg(users, 10) AS users FROM sketches GROUP BY month;

-- Each answer is a sketch, which can be stored or combined again.
CREATE TABLE audiences AS
SELECT (SELECT theta_difference(theta_intersection(ewr, jfk), lga) FROM airports) AS not_lga,
       (SELECT theta_intersection_agg(users) FROM monthly) AS regulars;

-- The exact answers, for comparison. They need a row for every user.
CREATE TABLE exact AS
SELECT bool_or(origin = 'EWR') AND bool_or(origin = 'JFK') AND NOT bool_or(origin = 'LGA') AS not_lga,
       count(DISTINCT month) = 12 AS regular
FROM visits
GROUP BY user_id;

CREATE VIEW answers AS
SELECT 'EWR and JFK but never LGA' AS audience,
       not_lga AS sketch,
       (SELECT count(*) FROM exact WHERE not_lga) AS exact_users
FROM audiences
UNION ALL
SELECT 'Every month', regulars, (SELECT count(*) FROM exact WHERE regular) FROM audiences
UNION ALL
SELECT 'Both of these',
       theta_intersection(not_lga, regulars),
       (SELECT count(*) FROM exact WHERE not_lga AND regular)
FROM audiences;

SELECT audience,
       theta_sketch_estimate(sketch) AS users,
       theta_sketch_lower_bound(sketch, 3) AS users_low,
       theta_sketch_upper_bound(sketch, 3) AS users_high,
       exact_users
FROM answers
ORDER BY exact_users DESC;
