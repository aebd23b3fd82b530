-- How often the true count lies within a Theta sketch's bounds, for "Theta bounds" in docs/accuracy.md.
--
--     hll-sql -f examples/accuracy/theta_bounds.sql

-- Each trial has its own range of integers.
CREATE TABLE trials AS SELECT value * 10000000 AS origin FROM generate_series(1, 2000);

-- Two sets that are wholly shared stand for the count of one.
CREATE TABLE pairs AS
SELECT * FROM VALUES
    (4, 100, 100, 100),
    (4, 10000, 10000, 10000),
    (8, 10000, 10000, 10000),
    (12, 1000, 1000, 1000),
    (12, 10000, 10000, 10000),
    (12, 100000, 100000, 100000),
    (12, 100000, 10000, 5000),
    (12, 100000, 1000, 500),
    (12, 100000, 1000, 100),
    (12, 100000, 1000, 10)
t(lg_nom_entries, in_a, in_b, in_both);

-- A set is the `size` consecutive integers from `start`, counted from its trial's origin.
CREATE TABLE members AS
SELECT start, size, unnest(range(start, start + size)) AS member
FROM (SELECT 0 AS start, in_a AS size FROM pairs UNION SELECT in_a - in_both, in_b FROM pairs);

CREATE TABLE sketches AS
SELECT origin, start, size, theta_sketch_agg(origin + member) AS sketch
FROM trials CROSS JOIN members
GROUP BY origin, start, size;

CREATE VIEW intersections AS
SELECT lg_nom_entries, in_a, in_b, in_both,
       theta_intersection(theta_sketch_compact(a.sketch, lg_nom_entries), b.sketch) AS s
FROM pairs
JOIN sketches a ON a.start = 0 AND a.size = in_a
JOIN sketches b ON b.origin = a.origin AND b.start = in_a - in_both AND b.size = in_b;

-- The share of trials within 1, 2 and 3 standard deviations, in percent.
SELECT lg_nom_entries, in_a, in_b, in_both,
       round(avg(get_field(theta_sketch_describe(s), 'hashes')), 1) AS hashes,
       round(100 * avg(CAST(in_both BETWEEN theta_sketch_lower_bound(s, 1) AND theta_sketch_upper_bound(s, 1) AS INT)), 1) AS sd_1,
       round(100 * avg(CAST(in_both BETWEEN theta_sketch_lower_bound(s, 2) AND theta_sketch_upper_bound(s, 2) AS INT)), 1) AS sd_2,
       round(100 * avg(CAST(in_both BETWEEN theta_sketch_lower_bound(s, 3) AND theta_sketch_upper_bound(s, 3) AS INT)), 1) AS sd_3
FROM intersections
GROUP BY lg_nom_entries, in_a, in_b, in_both
ORDER BY lg_nom_entries, in_a, in_b DESC, in_both DESC;
