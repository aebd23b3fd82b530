-- Each month's exact users, and those kept from the month before, from stored daily bitmaps.
-- Aircraft stand in for users.
--
--     hll-sql --partitions 1 -f sql/recipes/exact_users.sql

-- A bitmap takes integers, and is small when they are close together. So number other ids, and
-- keep that table: a user's number must never change. These start high, to span two buckets.
CREATE TABLE accounts AS
SELECT tailnum, 30000 + CAST(row_number() OVER (ORDER BY tailnum) AS BIGINT) AS user_id
FROM (SELECT DISTINCT tailnum FROM 'data/flights.parquet' WHERE tailnum IS NOT NULL);

CREATE TABLE visits AS
SELECT day, user_id
FROM 'data/flights.parquet' JOIN accounts USING (tailnum)
WHERE day < DATE '2013-05-01';

-- A bitmap has the 32,768 ids of one bucket, so a day has a row for each bucket that it touches.
COPY (
    SELECT day,
           bitmap_bucket_number(user_id) AS bucket,
           bitmap_construct_agg(bitmap_bit_position(user_id)) AS users
    FROM visits
    GROUP BY 1, 2
) TO 'memory:///daily_bitmaps.parquet';

-- Merge within a bucket, and add the counts across buckets. Merging two buckets would take
-- different users for one.
CREATE VIEW monthly AS
SELECT date_part('month', day) AS month, bucket, bitmap_or_agg(users) AS users
FROM 'memory:///daily_bitmaps.parquet'
GROUP BY 1, 2;

-- A bucket that one of the two months lacks has nobody in both, but has only one row to intersect.
CREATE VIEW buckets AS
SELECT a.month,
       max(bitmap_count(a.users)) AS users,
       CASE WHEN count(*) = 2 THEN bitmap_count(bitmap_and_agg(b.users)) ELSE 0 END AS kept
FROM monthly a
JOIN monthly b ON b.bucket = a.bucket AND b.month BETWEEN a.month - 1 AND a.month
GROUP BY a.month, a.bucket;

-- The same answers from the visits, for comparison.
CREATE VIEW seen AS SELECT DISTINCT date_part('month', day) AS month, user_id FROM visits;

CREATE VIEW exact AS
SELECT a.month, count(*) AS exact_users, count(b.user_id) AS exact_kept
FROM seen a
LEFT JOIN seen b ON b.user_id = a.user_id AND b.month = a.month - 1
GROUP BY a.month;

SELECT month, sum(users) AS users, exact_users, sum(kept) AS kept, exact_kept
FROM buckets JOIN exact USING (month)
GROUP BY month, exact_users, exact_kept
ORDER BY month;
