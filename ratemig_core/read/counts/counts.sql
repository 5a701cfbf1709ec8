-- Builds RateMig's counts layout from periodic snapshots, under the default counting rules. Runs on DuckDB and Spark.
--
--   snapshots (obligor, snapshot_date, rating, segment)   snapshot_date is a DATE; for one segment, give 'All'
--   scale     (symbol, state, kind, rank)                 one row per spelling of a rating, as in a scale file
--
-- Of several rows for one obligor and date, a default stands, and otherwise the worst grade.
WITH settings AS (
    SELECT 3 AS months,  -- the length of a period: 1, 3 or 12
           365 AS default_within_days
),
states AS (
    SELECT state, kind, MIN(rank) AS rank FROM scale WHERE kind <> 'set aside' GROUP BY state, kind
),
mapped AS (
    SELECT s.obligor, s.snapshot_date, s.segment, k.state, k.kind, k.rank
    FROM snapshots s JOIN scale k ON k.symbol = s.rating
    WHERE k.kind <> 'set aside' AND s.obligor IS NOT NULL AND s.snapshot_date IS NOT NULL
),

-- The calendar. Engines disagree on how to subtract dates, so days are numbered by arithmetic.
dates AS (
    SELECT snapshot_date,
           ROW_NUMBER() OVER (ORDER BY snapshot_date) AS n,
           CAST(365 * y + FLOOR(y / 4.0) - FLOOR(y / 100.0) + FLOOR(y / 400.0) + DAYOFYEAR(snapshot_date) AS INT) AS d,
           CAST(FLOOR((12 * y + 11 + MONTH(snapshot_date)) / (1.0 * months)) AS INT) AS p
    FROM (SELECT DISTINCT snapshot_date, YEAR(snapshot_date) - 1 AS y FROM mapped) distinct_dates CROSS JOIN settings
),
span AS (
    SELECT MIN(snapshot_date) AS first_date, MAX(snapshot_date) AS last_date, MIN(d) AS first_day, MAX(d) AS last_day,
           MIN(p) AS first_p, MAX(p) AS last_p
    FROM dates
),
digits AS (
    SELECT digit FROM (VALUES (0), (1), (2), (3), (4), (5), (6), (7), (8), (9)) AS t (digit)
),
edges AS (
    SELECT *, MAKE_DATE(y, m, 1) - 1 AS edge_date,
           CAST(365 * (y - 1) + FLOOR((y - 1) / 4.0) - FLOOR((y - 1) / 100.0) + FLOOR((y - 1) / 400.0)
                + DAYOFYEAR(MAKE_DATE(y, m, 1)) - 1 AS INT) AS edge
    FROM (
        SELECT *, CAST(FLOOR(p * months / 12.0) AS INT) AS y, CAST(p * months % 12 + 1 AS INT) AS m
        FROM (SELECT span.*, first_p + 1000 * a.digit + 100 * b.digit + 10 * c.digit + e.digit AS p
              FROM span CROSS JOIN digits a CROSS JOIN digits b CROSS JOIN digits c CROSS JOIN digits e) numbered
        CROSS JOIN settings
        WHERE p <= last_p + 1
    ) firsts
),
periods AS (
    SELECT p,
           CAST(y AS STRING) || CASE months WHEN 12 THEN ''
                                            WHEN 3 THEN 'Q' || CAST(CAST((m + 2) / 3 AS INT) AS STRING)
                                            ELSE '-' || LPAD(CAST(m AS STRING), 2, '0') END AS period,
           GREATEST(edge_date, first_date) AS period_start, LEAST(next_date, last_date) AS period_end,
           GREATEST(edge, first_day) AS opens, LEAST(next_edge, last_day) AS closes,
           edge >= first_day AND next_edge <= last_day AS whole
    FROM (SELECT *, LEAD(edge) OVER (ORDER BY p) AS next_edge, LEAD(edge_date) OVER (ORDER BY p) AS next_date
          FROM edges) paired
    WHERE next_edge > first_day
),

-- The only pass over all the rows: keep those that change something, or that are an obligor's last for a while.
ordered AS (
    SELECT obligor, segment, state, kind, n,
           LAG(state) OVER by_date AS last_state,
           LAG(n) OVER by_date AS last_n, LAG(n, 2) OVER by_date AS second_last_n, LEAD(n) OVER by_date AS next_n
    FROM mapped JOIN dates USING (snapshot_date)
    WINDOW by_date AS (
        PARTITION BY obligor
        ORDER BY n, CASE WHEN kind IN ('withdrawal', 'exit') THEN 0 WHEN kind = 'default' THEN 2 ELSE 1 END, rank
    )
),
changes AS (
    SELECT obligor, segment, state, kind, n,
           kind IN ('grade', 'curable default') AND (next_n IS NULL OR next_n > n + 1) AS goes_missing
    FROM ordered
    WHERE (next_n IS NULL OR next_n > n)
      AND (last_n IS NULL OR last_n <> n - 1 OR last_state <> state OR second_last_n = last_n
           OR next_n IS NULL OR next_n > n + 1)
),
-- Rule 8: an obligor missing from a snapshot is withdrawn at that date. Each grade opens a run of events.
events AS (
    SELECT obligor, d, p,
           FIRST_VALUE(segment) OVER by_day AS segment,
           CASE WHEN digit = 0 THEN state END AS state,
           CASE WHEN digit = 0 THEN kind ELSE 'withdrawal' END AS kind,
           SUM(CASE WHEN digit = 0 AND kind = 'grade' THEN 1 ELSE 0 END) OVER by_day AS run
    FROM changes c
    JOIN digits ON digit = 0 OR (digit = 1 AND goes_missing)
    JOIN dates ON dates.n = c.n + digit
    WINDOW by_day AS (PARTITION BY obligor ORDER BY d)
),
runs AS (
    SELECT *,
           MAX(CASE WHEN kind = 'grade' THEN state END) OVER by_run AS grade,
           MIN(CASE WHEN kind IN ('withdrawal', 'exit', 'default') THEN d END) OVER by_run AS stops,
           MIN(CASE WHEN kind = 'default' THEN d END) OVER by_run AS defaults
    FROM events
    WHERE run > 0
    WINDOW by_run AS (PARTITION BY obligor, run)
),
-- Rules 4 to 6: a run ends at its first withdrawal, exit or default, or at a default soon after that.
counted AS (
    SELECT obligor, segment, d, p, kind,
           CASE kind WHEN 'curable default' THEN state || ' after ' || grade
                     WHEN 'withdrawal' THEN '(withdrawn)' ELSE state END AS state
    FROM runs CROSS JOIN settings
    WHERE stops IS NULL OR d < stops
       OR d = CASE WHEN defaults - stops <= default_within_days THEN defaults ELSE stops END
),
steps AS (
    SELECT *, LEAD(d) OVER by_day AS next_day, LEAD(p) OVER by_day AS next_p, LEAD(state) OVER by_day AS next_state,
           LAG(state) OVER by_day AS last_state, LAG(kind) OVER by_day AS last_kind
    FROM counted
    WINDOW by_day AS (PARTITION BY obligor ORDER BY d)
),
spells AS (
    SELECT segment, state, d, next_day, next_p, next_state, COUNT(*) AS obligors
    FROM steps
    WHERE kind IN ('grade', 'curable default')
    GROUP BY segment, state, d, next_day, next_p, next_state
),
-- Rule 7, for the obligors with an event in the period: its first default, else its first exit, else its last state.
outcomes AS (
    SELECT segment, p,
           MIN_BY(CASE WHEN last_kind IN ('grade', 'curable default') THEN last_state ELSE '' END, d) AS from_state,
           COALESCE(MIN_BY(state, CASE WHEN kind = 'default' THEN d END),
                    MIN_BY(state, CASE WHEN kind = 'exit' THEN d END), MAX_BY(state, d)) AS to_state
    FROM steps
    GROUP BY obligor, segment, p
),

cells AS (
    SELECT p, segment, state AS from_state, state AS to_state, 0 AS moves,
           CASE WHEN whole AND d <= opens AND (next_day IS NULL OR next_day > closes) THEN obligors ELSE 0 END AS cohort,
           obligors * (LEAST(COALESCE(next_day, closes), closes) - GREATEST(d, opens)) AS days_at_risk
    FROM spells JOIN periods ON d < closes AND COALESCE(next_day, closes) > opens
    UNION ALL
    SELECT next_p, segment, state, next_state, obligors, 0, 0
    FROM spells WHERE next_state <> state AND next_state <> '(withdrawn)'
    UNION ALL
    SELECT p, segment, from_state, to_state, 0, 1, 0
    FROM outcomes JOIN periods USING (p) WHERE whole AND from_state <> ''
),
held AS (
    SELECT state, kind, 1000 * rank AS rank FROM states WHERE kind IN ('grade', 'exit', 'default')
    UNION ALL
    SELECT c.state || ' after ' || g.state, c.kind, 1000 * c.rank + g.rank
    FROM states c JOIN states g ON c.kind = 'curable default' AND g.kind = 'grade'
),
-- Every state gets a row in every period, so that those without data are in the file too.
listed AS (
    SELECT * FROM cells
    UNION ALL
    SELECT p, segment, state, state, 0, 0, 0
    FROM periods CROSS JOIN held CROSS JOIN (SELECT MIN(segment) AS segment FROM mapped) any_segment
)
SELECT period, period_start, period_end, segment, from_state, to_state,
       CAST(SUM(moves) AS BIGINT) AS moves, CAST(SUM(cohort) AS BIGINT) AS cohort,
       CAST(SUM(days_at_risk) AS DOUBLE) / 365.25 AS years_at_risk,
       held.kind AS from_kind, held.rank AS from_rank
FROM listed JOIN periods USING (p) JOIN held ON held.state = from_state
GROUP BY period, period_start, period_end, segment, from_state, to_state, held.kind, held.rank
ORDER BY period_start, segment, from_rank, to_state
