-- Who has been active every day so far? After a day with no visits, nobody has. Aircraft stand in
-- for users.
--
--     hll-sql --partitions 1 -f sql/recipes/every_day.sql

-- Nobody came on 4 January.
CREATE TABLE visits AS
SELECT day, tailnum AS user_id
FROM 'data/flights.parquet'
WHERE day <= DATE '2013-01-05' AND day <> DATE '2013-01-04' AND tailnum IS NOT NULL;

-- The default lgNomEntries of 12 would be exact for so few users, so this takes 8.
CREATE TABLE daily AS
SELECT day, theta_sketch_agg(user_id, 8) AS users FROM visits GROUP BY day;

CREATE VIEW calendar AS
SELECT unnest(generate_series(DATE '2013-01-01', DATE '2013-01-05', INTERVAL '1' DAY)) AS day;

-- The join gives the empty day a NULL, which an aggregate skips as if the day had never been.
-- An empty sketch says that nobody came. The sketch of no rows is one.
CREATE VIEW filled AS
SELECT day,
       users AS or_null,
       coalesce(users, (SELECT theta_sketch_agg(user_id) FROM visits WHERE false)) AS or_empty
FROM calendar LEFT JOIN daily USING (day);

CREATE VIEW streaks AS
SELECT day,
       theta_intersection_agg(or_empty) OVER (ORDER BY day) AS every_day,
       theta_intersection_agg(or_null) OVER (ORDER BY day) AS unfilled
FROM filled;

-- The exact answers, for comparison.
CREATE VIEW regulars AS
SELECT c.day, user_id
FROM calendar c JOIN visits v ON v.day <= c.day
GROUP BY c.day, user_id
HAVING count(DISTINCT v.day) = date_part('day', c.day);

SELECT day,
       theta_sketch_estimate(every_day) AS users,
       theta_sketch_lower_bound(every_day, 3) AS users_low,
       theta_sketch_upper_bound(every_day, 3) AS users_high,
       (SELECT count(*) FROM regulars r WHERE r.day = s.day) AS exact_users,
       theta_sketch_estimate(unfilled) AS wrong_if_unfilled
FROM streaks s
ORDER BY day;
