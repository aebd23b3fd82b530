//! Arrays, maps and structs.

use datafusion::arrow::datatypes::DataType;
use datafusion::error::Result;
use datafusion::functions::core::named_struct;
use datafusion::logical_expr::{Expr, lit};

use crate::input::text::can_spell;
use crate::spark::semantics::form::{Row, Test, rows};
use crate::spark::semantics::kernel::{Kernel, refusal};
use crate::spark::semantics::kernels::collections::Role::{self, Many, One};
use crate::spark::semantics::kernels::collections::{
    self as of, element, element_types, list_of, map_part, role,
};
use crate::spark::semantics::types::{
    are_alike, convert, convert_value, meeting, meeting_strictly, names,
};

/// `element_at` takes no BIGINT.
const INDEX: Test = Test {
    name: "INT or narrower",
    passes: |it| matches!(it, DataType::Int8 | DataType::Int16 | DataType::Int32),
};
const WORDS: Test =
    Test { name: "array of strings, numbers or times", passes: |it| is_array_of(it, can_spell) };
const ARRAYS: Test = Test {
    name: "array of arrays",
    passes: |it| matches!(element(it), DataType::List(_) | DataType::LargeList(_)),
};
const PAIRS: Test = Test {
    name: "array of structs with two fields",
    passes: |it| matches!(element(it), DataType::Struct(fields) if fields.len() == 2),
};

pub(super) const ROWS: &[Row] = rows! {
    ["array"] { (Repeated(&Common)) => Kernel(&of::ARRAY) } else "CAST the elements to one type."
    ["array_repeat"] { (Any, Int) => Kernel(&of::REPEAT) }
    ["concat"] { (Array, Repeated(&Array)) => Rewrite(concat) }
    ["array_append"] { (Array, Any) => Rewrite(|it, types| with_element(&of::APPEND, it, types)) }
    ["array_prepend"] { (Array, Any) => Rewrite(|it, types| with_element(&of::PREPEND, it, types)) }
    ["array_remove"] { (Array, Any) => Rewrite(|it, types| with_element(&of::REMOVE, it, types)) }
    ["array_compact"] { (Array) => Kernel(&of::COMPACT) }
    ["slice"] { (Array, Int, Int) => Kernel(&of::SLICE) }
    ["flatten"] { (Such(&ARRAYS)) => Rewrite(|it, types| typed(&of::FLATTEN, it, types)) }
    ["reverse"] { (Array) => Kernel(&of::REVERSE) }
    ["shuffle"] { (Array) => DataFusionSpark } else "Leave out the seed."
    ["array_sort"] { (Array) => Rewrite(|it, types| typed(&of::SORT, it, types)) }
        else "To sort from the greatest, reverse the result."
    ["array_join"] { (Such(&WORDS), Text, Optional(&Text)) => Kernel(&of::JOIN) }
    ["arrays_zip"] {}

    ["size", "cardinality"] { (Array) => Kernel(&of::SIZE), (Map) => Kernel(&of::SIZE) }
    ["[]"] { (Array, Int) => Kernel(&of::SUBSCRIPT), (Map, Any) => Rewrite(subscript) }
    ["element_at"] {
        (Array, Such(&INDEX)) => Rewrite(|it, types| typed(&of::ELEMENT_AT, it, types)),
        (Map, Any) => Rewrite(element_at),
    } else "CAST an array's index to INT."
    ["try_element_at"] {
        (Array, Such(&INDEX)) => Rewrite(|it, types| typed(&of::TRY_ELEMENT_AT, it, types)),
        (Map, Any) => Rewrite(element_at),
    } else "CAST an array's index to INT."
    ["array_contains"] { (Array, Any) => Rewrite(contains) }
    ["array_position"] {
        (Array, Any) => Rewrite(|it, types| with_element(&of::POSITION, it, types)),
    }
    ["array_min"] { (Array) => Kernel(&of::MIN) }
    ["array_max"] { (Array) => Kernel(&of::MAX) }

    ["array_distinct"] { (Array) => Kernel(&of::UNION) }
    ["array_union"] { (Array, Array) => Rewrite(|it, types| with_array(&of::UNION, it, types)) }
    ["array_intersect"] {
        (Array, Array) => Rewrite(|it, types| with_array(&of::INTERSECT, it, types)),
    }
    ["array_except"] { (Array, Array) => Rewrite(|it, types| with_array(&of::EXCEPT, it, types)) }
    ["arrays_overlap"] {
        (Array, Array) => Rewrite(|it, types| with_array(&of::OVERLAP, it, types)),
    }

    ["map"] { (Repeated(&Any)) => Rewrite(map) }
    ["map_from_arrays"] { (Array, Array) => Kernel(&of::MAP_FROM_ARRAYS) }
    ["map_from_entries"] { (Such(&PAIRS)) => Kernel(&of::MAP_FROM_ENTRIES) }
    ["str_to_map"] { (String, Optional(&String), Optional(&String)) => Kernel(&of::STR_TO_MAP) }
    ["map_keys"] { (Map) => Kernel(&of::MAP_KEYS) }
    ["map_values"] { (Map) => Kernel(&of::MAP_VALUES) }
    ["map_entries"] { (Map) => Kernel(&of::MAP_ENTRIES) }

    ["named_struct"] { (Literal(&String), Any, Repeated(&Any)) => DataFusion }
    ["struct"] { (Any, Repeated(&Any)) => Rewrite(structure) }
};

fn is_array_of(array: &DataType, test: fn(&DataType) -> bool) -> bool {
    let element = element(array);
    matches!(array, DataType::List(_)) && (element.is_null() || test(&element))
}

/// Many of these functions take no bare NULL where they want an array or a map.
fn require_types(types: &[DataType]) -> Result<()> {
    match types.iter().any(DataType::is_null) {
        true => Err(refusal("A NULL that has no type, as this argument,", "CAST it.")),
        false => Ok(()),
    }
}

fn typed(kernel: &'static Kernel, arguments: Vec<Expr>, types: &[DataType]) -> Result<Expr> {
    require_types(types).map(|()| kernel.call(arguments))
}

/// The arguments, with their elements cast to `shared`. A kernel takes any layout.
fn cast_elements(
    arguments: Vec<Expr>,
    types: &[DataType],
    roles: &[Role],
    shared: &DataType,
) -> Vec<Expr> {
    let cast = |(at, (argument, given)): (usize, (Expr, &DataType))| match role(roles, at) {
        One => convert_value(argument, given, shared),
        Many if are_alike(&element(given), shared) => argument,
        Many => convert(argument, given, &list_of(shared.clone())),
    };
    arguments.into_iter().zip(types).enumerate().map(cast).collect()
}

/// The type in which most functions compare elements. No string is read, and no DECIMAL widened.
fn tightest(types: &[DataType]) -> Result<DataType> {
    let shared = meeting_strictly("Comparing elements", types)?;
    if types.iter().any(DataType::is_decimal)
        && types.iter().any(|it| !it.is_null() && *it != shared)
    {
        return Err(refusal(
            format!("Comparing elements of {}", names(types)),
            "CAST them to one type.",
        ));
    }
    Ok(shared)
}

fn with_element(kernel: &'static Kernel, arguments: Vec<Expr>, types: &[DataType]) -> Result<Expr> {
    require_types(&types[..1])?;
    let shared = tightest(&element_types(types, &[Many, One]))?;
    Ok(kernel.call(cast_elements(arguments, types, &[Many, One], &shared)))
}

fn with_array(kernel: &'static Kernel, arguments: Vec<Expr>, types: &[DataType]) -> Result<Expr> {
    require_types(types)?;
    let shared = tightest(&element_types(types, &[Many]))?;
    Ok(kernel.call(cast_elements(arguments, types, &[Many], &shared)))
}

fn contains(arguments: Vec<Expr>, types: &[DataType]) -> Result<Expr> {
    require_types(types)?;
    let shared = meeting_strictly("array_contains", &element_types(types, &[Many, One]))?;
    Ok(of::CONTAINS.call(cast_elements(arguments, types, &[Many, One], &shared)))
}

fn concat(arguments: Vec<Expr>, types: &[DataType]) -> Result<Expr> {
    require_types(types)?;
    let shared = meeting("concat of arrays", &element_types(types, &[Many]))?;
    Ok(of::CONCAT.call(cast_elements(arguments, types, &[Many], &shared)))
}

/// `m[k]` casts the key to the type of the map's.
fn subscript(mut arguments: Vec<Expr>, types: &[DataType]) -> Result<Expr> {
    let both = [map_part(&types[0], 0), types[1].clone()];
    meeting("Looking up a key", &both)?;
    if !both[0].is_null() {
        arguments[1] = convert_value(std::mem::take(&mut arguments[1]), &both[1], &both[0]);
    }
    Ok(of::VALUE_OF.call(arguments))
}

/// `element_at(m, k)` widens the map's keys instead, if need be. The kernel does that for integers.
fn element_at(arguments: Vec<Expr>, types: &[DataType]) -> Result<Expr> {
    require_types(&types[..1])?;
    let both = [map_part(&types[0], 0), types[1].clone()];
    if are_alike(&tightest(&both)?, &both[0]) {
        subscript(arguments, types)
    } else if both[0].is_null() || both.iter().all(DataType::is_integer) {
        Ok(of::VALUE_OF.call(arguments))
    } else {
        Err(refusal(
            format!("element_at({})", names(types)),
            "CAST the key to the type of the map's.",
        ))
    }
}

fn map(arguments: Vec<Expr>, types: &[DataType]) -> Result<Expr> {
    if !arguments.len().is_multiple_of(2) {
        return Err(refusal("map of an odd number of arguments", "Give each key a value."));
    }
    let every_other = |first: usize| -> Result<Expr> {
        let parts = arguments.iter().zip(types).skip(first).step_by(2);
        let (parts, types): (Vec<_>, Vec<_>) =
            parts.map(|(it, own)| (it.clone(), own.clone())).unzip();
        let shared = meeting("A map", &types)?;
        Ok(of::ARRAY.call(cast_elements(parts, &types, &[One], &shared)))
    };
    Ok(of::MAP_FROM_ARRAYS.call(vec![every_other(0)?, every_other(1)?]))
}

/// A field is named after its column, field or alias, or else by its place. Only the name of an
/// argument is looked at, since that is all that is known of it while a statement is planned.
fn structure(arguments: Vec<Expr>, _: &[DataType]) -> Result<Expr> {
    let mut named = vec![];
    for (at, argument) in arguments.into_iter().enumerate() {
        let written = match &argument {
            Expr::Literal(..) => String::new(),
            other => other.qualified_name().1,
        };
        let field = written.strip_suffix(']').and_then(|it| it.rsplit_once('['));
        let name = field.map_or(written.as_str(), |(_, name)| name);
        let is_name = !name.is_empty() && name.chars().all(|it| it.is_alphanumeric() || it == '_');
        named.push(lit(if is_name { name.to_owned() } else { format!("col{}", at + 1) }));
        named.push(argument.unalias());
    }
    Ok(named_struct().call(named))
}
