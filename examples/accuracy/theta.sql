-- The sizes and errors of HLL and Theta sketches, for docs/choosing.md.
--
--     hll-sql -f examples/accuracy/theta.sql

-- Each trial has its own range of integers.
CREATE TABLE trials AS SELECT value * 10000000 AS origin FROM generate_series(1, 200);

-- A set is the `size` consecutive integers from `start`, counted from its trial's origin.
CREATE TABLE counts AS SELECT * FROM VALUES (100), (1000), (10000), (100000), (1000000) t(size);

CREATE TABLE pairs AS
SELECT * FROM VALUES
    (100000, 100000, 50000),
    (100000, 100000, 10000),
    (100000, 100000, 1000),
    (100000, 100000, 100),
    (1000000, 10000, 10000),
    (1000000, 10000, 5000),
    (1000000, 1000, 1000),
    (1000000, 1000, 500)
t(in_a, in_b, in_both);

CREATE TABLE members AS
SELECT start, size, unnest(range(start, start + size)) AS member
FROM (SELECT 0 AS start, size FROM counts UNION SELECT in_a - in_both, in_b FROM pairs);

-- A normalized HLL sketch has the error of a merged one, on any number of partitions.
CREATE TABLE sketches AS
SELECT origin, start, size,
       hll_sketch_normalize(hll_sketch_agg(origin + member, 12)) AS hll_12,
       hll_sketch_normalize(hll_sketch_agg(origin + member, 15)) AS hll_15,
       theta_sketch_agg(origin + member, 9) AS theta_9,
       theta_sketch_agg(origin + member, 12) AS theta_12
FROM trials CROSS JOIN members
GROUP BY origin, start, size;

CREATE VIEW counted AS SELECT * FROM sketches WHERE start = 0;

-- Mean stored bytes. `length` takes only strings.
SELECT size,
       round(avg(length(encode(hll_12, 'hex')) / 2)) AS hll_12,
       round(avg(length(encode(hll_sketch_compact(hll_12), 'hex')) / 2)) AS compact_12,
       round(avg(length(encode(theta_9, 'hex')) / 2)) AS theta_9,
       round(avg(length(encode(hll_15, 'hex')) / 2)) AS hll_15,
       round(avg(length(encode(hll_sketch_compact(hll_15), 'hex')) / 2)) AS compact_15,
       round(avg(length(encode(theta_12, 'hex')) / 2)) AS theta_12
FROM counted
GROUP BY size
ORDER BY size;

-- The RMS error of a count, in percent.
SELECT size,
       round(100 * sqrt(avg(pow(hll_sketch_estimate(hll_12) - size, 2))) / size, 2) AS hll_12,
       round(100 * sqrt(avg(pow(theta_sketch_estimate(theta_9) - size, 2))) / size, 2) AS theta_9,
       round(100 * sqrt(avg(pow(hll_sketch_estimate(hll_15) - size, 2))) / size, 2) AS hll_15,
       round(100 * sqrt(avg(pow(theta_sketch_estimate(theta_12) - size, 2))) / size, 2) AS theta_12
FROM counted
GROUP BY size
ORDER BY size;

CREATE VIEW intersections AS
SELECT in_a, in_b, in_both,
       hll_intersection_estimate(a.hll_12, b.hll_12) AS hll_12,
       theta_sketch_estimate(theta_intersection(a.theta_9, b.theta_9)) AS theta_9,
       hll_intersection_estimate(a.hll_15, b.hll_15) AS hll_15,
       theta_sketch_estimate(theta_intersection(a.theta_12, b.theta_12)) AS theta_12
FROM pairs
JOIN counted a ON a.size = in_a
JOIN sketches b ON b.origin = a.origin AND b.start = in_a - in_both AND b.size = in_b;

-- The RMS error of an intersection, in percent of the true answer.
SELECT in_a, in_b, in_both,
       round(100 * sqrt(avg(pow(hll_12 - in_both, 2))) / in_both, 1) AS hll_12,
       round(100 * sqrt(avg(pow(theta_9 - in_both, 2))) / in_both, 1) AS theta_9,
       round(100 * sqrt(avg(pow(hll_15 - in_both, 2))) / in_both, 1) AS hll_15,
       round(100 * sqrt(avg(pow(theta_12 - in_both, 2))) / in_both, 1) AS theta_12
FROM intersections
GROUP BY in_a, in_b, in_both
ORDER BY in_a, in_b DESC, in_both DESC;
