//! Functions of arrays and maps.

mod arrays;
mod elements;
mod lookup;
mod maps;
mod sets;
mod types;

use datafusion::arrow::datatypes::DataType::{Int64, Utf8View};

use super::text::{boolean, int, kernels, string};
use types::Role::{Many, One};
pub(in crate::spark::semantics) use types::{
    Role, element, element_types, list_of, map_part, role,
};
use types::{an_element, extended, first_array, joined, map_of, shared};

kernels! {
    ARRAY = "array", |types| shared(types, &[One]).map(list_of), arrays::array;
    CONCAT = "concat_arrays", joined, |call| arrays::concat(call, &[Many]);
    APPEND = "array_append", extended, |call| arrays::concat(call, &[Many, One]);
    PREPEND = "array_prepend", extended, arrays::prepend;
    REPEAT = "array_repeat", |types| shared(&types[..1], &[One]).map(list_of), arrays::repeat;
    COMPACT = "array_compact", first_array, arrays::compact;
    REVERSE = "reverse_array", first_array, arrays::reverse;
    SLICE = "slice", first_array, arrays::slice;
    FLATTEN = "flatten", |types| Ok(list_of(element(&element(&types[0])))), arrays::flatten;
    JOIN = "array_join", string, arrays::join;
    SIZE = "size", int, arrays::size;

    SUBSCRIPT = "subscript", an_element, lookup::subscript;
    ELEMENT_AT = "element_at", an_element, |call| lookup::element_at(call, false);
    TRY_ELEMENT_AT = "try_element_at", an_element, |call| lookup::element_at(call, true);
    VALUE_OF = "value_of_key", |types| Ok(map_part(&types[0], 1)), lookup::value_of_key;
    CONTAINS = "array_contains", boolean, lookup::contains;
    POSITION = "array_position", |_| Ok(Int64), lookup::position;

    REMOVE = "array_remove", extended, sets::remove;
    UNION = "array_union", joined, sets::union;
    INTERSECT = "array_intersect", joined, |call| sets::filter(call, true);
    EXCEPT = "array_except", joined, |call| sets::filter(call, false);
    OVERLAP = "arrays_overlap", boolean, sets::overlap;
    SORT = "array_sort", first_array, sets::sort;
    MIN = "array_min", an_element, sets::min;
    MAX = "array_max", an_element, sets::max;

    MAP_FROM_ARRAYS = "map_from_arrays", types::map_from_arrays, maps::from_arrays;
    MAP_FROM_ENTRIES = "map_from_entries", types::map_from_entries, maps::from_entries;
    STR_TO_MAP = "str_to_map", |_| Ok(map_of(Utf8View, Utf8View)), maps::from_text;
    MAP_KEYS = "map_keys", |types| Ok(list_of(map_part(&types[0], 0))), |call| maps::part(call, 0);
    MAP_VALUES = "map_values", |types| Ok(list_of(map_part(&types[0], 1))),
        |call| maps::part(call, 1);
    MAP_ENTRIES = "map_entries", types::map_entries, maps::entries;
}
