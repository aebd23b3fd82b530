-- Incremental reach: how many users does each campaign add to those before it? Aircraft stand in
-- for users, and destinations for the campaigns.
--
--     hll-sql --partitions 1 -f sql/recipes/reach.sql

CREATE TABLE campaigns (turn INT, campaign VARCHAR) AS
VALUES (1, 'ORD'), (2, 'ATL'), (3, 'BOS'), (4, 'MDW'), (5, 'HNL');

CREATE TABLE impressions AS
SELECT turn, campaign, tailnum AS user_id
FROM 'data/flights.parquet' JOIN campaigns ON dest = campaign
WHERE tailnum IS NOT NULL;

-- The default lgNomEntries of 12 would be exact for so few users, so this takes 9.
CREATE TABLE sketches AS
SELECT turn, campaign, theta_sketch_agg(user_id, 9) AS users
FROM impressions
GROUP BY turn, campaign;

-- Subtract sketches, not estimates. The difference of two running totals has the error of both,
-- and can be negative.
CREATE VIEW gains AS
SELECT turn,
       campaign,
       users,
       theta_difference(users, theta_union_agg(users, 9) OVER (
           ORDER BY turn ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
       )) AS gain
FROM sketches;

-- The exact answers, for comparison. They need a row for every user.
CREATE VIEW exact AS
SELECT turn, count(*) AS exact_reach, count(*) FILTER (WHERE turn = first_turn) AS exact_added
FROM (SELECT turn, min(turn) OVER (PARTITION BY user_id) AS first_turn
      FROM (SELECT DISTINCT turn, user_id FROM impressions))
GROUP BY turn;

-- A small campaign is sampled at the rate of all those before it. So its own reach can be exact
-- while what it adds is a guess, even one above that reach. Only the bounds show this.
SELECT campaign,
       theta_sketch_estimate(users) AS reach,
       theta_sketch_lower_bound(users, 3) AS reach_low,
       theta_sketch_upper_bound(users, 3) AS reach_high,
       exact_reach,
       theta_sketch_estimate(gain) AS added,
       theta_sketch_lower_bound(gain, 3) AS added_low,
       theta_sketch_upper_bound(gain, 3) AS added_high,
       exact_added
FROM gains JOIN exact USING (turn)
ORDER BY turn;
