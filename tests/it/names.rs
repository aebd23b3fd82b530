//! A column is found by its name in any letter case.

use crate::support::{context, query, try_query};

const PEOPLE: &str = r#"CREATE TABLE t AS SELECT 1 AS "UserId", 2 AS "Ära", 3 AS "Count",
    named_struct('x', 4) AS "Who", [5] AS "Tags""#;

#[tokio::test]
async fn every_clause_finds_its_column() {
    let ctx = context(1);
    query(&ctx, PEOPLE).await;
    for (sql, value) in [
        ("SELECT userid + ÄRA FROM t WHERE USERID = 1", "3"),
        ("SELECT count(count) FROM t GROUP BY t.userid HAVING max(ära) = 2 ORDER BY userid", "1"),
        ("SELECT who.x + t.who.x + tags[userid] + t.tags[1] FROM t", "18"),
        ("SELECT max(count) OVER w FROM t WINDOW w AS (PARTITION BY userid)", "3"),
        ("SELECT a.count FROM t a JOIN t b USING (userid) JOIN t c ON c.ära = b.ära", "3"),
        (r#"WITH q AS (SELECT *, 7 AS "Seven" FROM t) SELECT seven + userid FROM q"#, "8"),
        (r#"SELECT "N" FROM (SELECT userid AS n FROM t UNION SELECT 9) ORDER BY "N" LIMIT 1"#, "1"),
        (
            r#"SELECT "VALUE" FROM range(2) WHERE EXISTS (SELECT 1 FROM t WHERE userid = "Value")"#,
            "1",
        ),
        ("SELECT * EXCLUDE (userid, ära, who, tags) FROM t", "3"),
    ] {
        assert_eq!(query(&ctx, sql).await, [[value]], "{sql}");
    }
}

#[tokio::test]
async fn an_alias_keeps_its_case_and_wins_in_order_by() {
    let ctx = context(1);
    let sql = r#"SELECT -x AS "X" FROM VALUES (1), (2) v(x) ORDER BY x"#;
    assert_eq!(query(&ctx, sql).await.concat(), ["-2", "-1"]);
    assert_eq!(datafusion_hll::sql(&ctx, sql).await.unwrap().schema().field(0).name(), "X");
}

#[tokio::test]
async fn names_that_differ_only_in_case_must_be_spelled_exactly() {
    let (ctx, both) = (context(1), r#"(SELECT 1 AS "Id", 2 AS "ID")"#);
    assert_eq!(query(&ctx, &format!(r#"SELECT "ID" FROM {both}"#)).await, [["2"]]);
    let error = try_query(&ctx, &format!("SELECT id FROM {both}")).await.unwrap_err();
    assert!(error.to_string().contains(r#""Id" and "ID""#), "{error}");
}

#[tokio::test]
async fn the_key_of_an_outer_join_comes_from_the_side_that_has_a_row() {
    let ctx = context(1);
    let tables = "WITH a AS (SELECT * FROM VALUES (1, 10), (2, 20) t(x, p)),
        b AS (SELECT * FROM VALUES (200, 2), (300, 3) t(q, x)), c AS (SELECT 3 AS x, 7 AS r)";
    for (sql, rows) in [
        ("SELECT x FROM a FULL JOIN b USING (x) ORDER BY x", "1 2 3"),
        ("SELECT X FROM a NATURAL RIGHT JOIN b ORDER BY x", "2 3"),
        ("SELECT x, b.x FROM a FULL JOIN b USING (x) WHERE x <> 2 ORDER BY 1", "1,NULL 3,3"),
        ("SELECT x, count(*) FROM a FULL JOIN b USING (x) GROUP BY x HAVING x > 2", "3,1"),
        ("SELECT * FROM a FULL JOIN b USING (x) ORDER BY x", "1,10,NULL 2,20,200 3,NULL,300"),
        ("SELECT * FROM b LEFT JOIN a USING (x) ORDER BY q", "200,2,20 300,3,NULL"),
        ("SELECT * EXCLUDE (p) FROM a RIGHT JOIN b USING (x) ORDER BY q", "2,200 3,300"),
        ("SELECT * FROM a FULL JOIN b USING (x) JOIN c USING (x)", "3,NULL,300,7"),
        (
            "SELECT * FROM a RIGHT JOIN (SELECT x, count(*) FROM c GROUP BY x) n USING (x)",
            "3,NULL,1",
        ),
        (
            "SELECT x FROM (SELECT * FROM a JOIN b USING (x)) j FULL JOIN c USING (x) ORDER BY x",
            "2 3",
        ),
    ] {
        let found = query(&ctx, &format!("{tables} {sql}")).await;
        let found: Vec<_> = found.iter().map(|row| row.join(",")).collect();
        assert_eq!(found.join(" "), rows, "{sql}");
    }
}

#[tokio::test]
async fn a_filter_finds_the_key_of_an_inner_join_by_its_bare_name() {
    let ctx = context(1);
    let tables = "WITH a(day, x) AS (VALUES (1, 10), (2, 20), (3, 30)),
        b(day, y) AS (VALUES (2, 1), (3, 2))";
    for from in
        ["a JOIN b USING (day)", "a NATURAL JOIN b", "a JOIN b USING (day) JOIN b c USING (day)"]
    {
        let sql = format!("{tables} SELECT x FROM {from} WHERE DAY > 2");
        assert_eq!(query(&ctx, &sql).await, [["30"]], "{sql}");
    }
    for from in ["a JOIN b ON x > y", "a JOIN b USING (day) CROSS JOIN b c"] {
        let sql = format!("{tables} SELECT x FROM {from} WHERE day > 2");
        let error = datafusion_hll::sql(&ctx, &sql).await.unwrap_err().to_string();
        assert!(error.contains("Ambiguous reference"), "{sql}: {error}");
    }
}
