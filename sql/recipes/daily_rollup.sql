-- A table of daily sketches that takes new and late rows without a rebuild.
--
--     hll-sql --partitions 1 -f sql/recipes/daily_rollup.sql

CREATE VIEW flights AS
SELECT * FROM 'data/flights.parquet' WHERE day <= DATE '2013-01-08';

-- The first load has the first week, but LaGuardia's rows for 7 January are late.
COPY (
    SELECT day, hll_sketch_agg(tailnum) AS planes
    FROM flights
    WHERE day < DATE '2013-01-07' OR (day = DATE '2013-01-07' AND origin <> 'LGA')
    GROUP BY day
    ORDER BY day
) TO 'memory:///loads/001.parquet';

-- Each later load is one more file. This one has 8 January and the late rows.
-- A value that is sent twice counts once, so loads may overlap and a retry is safe.
COPY (
    SELECT day, hll_sketch_agg(tailnum) AS planes
    FROM flights
    WHERE day = DATE '2013-01-08' OR (day = DATE '2013-01-07' AND origin = 'LGA')
    GROUP BY day
    ORDER BY day
) TO 'memory:///loads/002.parquet';

-- A day may now have several sketches. Readers can merge them as they query, or a
-- periodic job can fold the loads into one sketch a day:
COPY (
    SELECT day, hll_union_agg(planes) AS planes
    FROM 'memory:///loads/'
    GROUP BY day
    ORDER BY day
) TO 'memory:///daily.parquet';

SELECT day,
       hll_sketch_estimate(planes) AS planes,
       hll_sketch_lower_bound(planes, 3) AS planes_low,
       hll_sketch_upper_bound(planes, 3) AS planes_high,
       exact_planes
FROM 'memory:///daily.parquet'
JOIN (SELECT day, count(DISTINCT tailnum) AS exact_planes FROM flights GROUP BY day) counted
    USING (day)
ORDER BY day;
