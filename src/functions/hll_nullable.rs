use super::framework::Retype;

/// It is there on every version of DataFusion, since a user's SQL may call it.
pub(super) static FUNCTION: Retype = Retype {
    name: "hll_nullable",
    description: "Its argument, declared nullable. Planning puts it around a scalar subquery.",
    example: ("SELECT hll_nullable((SELECT 1 LIMIT 0)) IS NULL", "true"),
    field: |field| Ok(field.with_nullable(true)),
};
