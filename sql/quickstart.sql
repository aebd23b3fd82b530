-- How many different aircraft flew out of New York? From the repository root:
--
--     cargo run --features cli -- --partitions 1 -f sql/quickstart.sql
--
-- With one partition and the days in order, every estimate is the one Spark gives.

CREATE VIEW flights AS SELECT * FROM 'data/flights.parquet';

-- Roll the 336,776 flights of 2013 up into one sketch for each day and airport, and
-- store them as Parquet. memory:/// lasts for this run only; name a file to keep them.
-- COPY prints how many rows it wrote.
COPY (
    SELECT day, origin, hll_sketch_agg(tailnum) AS planes
    FROM flights
    GROUP BY day, origin
    ORDER BY day, origin
) TO 'memory:///daily.parquet';

CREATE VIEW daily AS SELECT * FROM 'memory:///daily.parquet';

-- Daily counts do not add up, because the same aircraft comes back. Sketches merge.
-- From here on, the flights are read only for the exact counts.
SELECT origin, estimate, exact
FROM (
    SELECT origin, hll_sketch_estimate(hll_union_agg(planes)) AS estimate
    FROM daily GROUP BY origin
) merged
JOIN (
    SELECT origin, count(DISTINCT tailnum) AS exact
    FROM flights GROUP BY origin
) counted USING (origin)
ORDER BY origin;

-- The same sketches answer for any other slice: each quarter, over all three airports.
SELECT quarter, estimate, exact
FROM (
    SELECT date_part('quarter', day) AS quarter,
           hll_sketch_estimate(hll_union_agg(planes)) AS estimate
    FROM daily GROUP BY 1
) merged
JOIN (
    SELECT date_part('quarter', day) AS quarter, count(DISTINCT tailnum) AS exact
    FROM flights GROUP BY 1
) counted USING (quarter)
ORDER BY quarter;

-- And the whole year.
SELECT (SELECT hll_sketch_estimate(hll_union_agg(planes)) FROM daily) AS estimate,
       (SELECT count(DISTINCT tailnum) FROM flights) AS exact;
