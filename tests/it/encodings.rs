//! A value counts the same in every Arrow encoding, width and unit, and in a slice.

use std::sync::Arc;

use datafusion::arrow::array::*;
use datafusion::arrow::compute::{cast, concat};
use datafusion::arrow::datatypes::{DataType, Field, Int32Type, Int64Type, IntervalUnit, TimeUnit};

use crate::support::{query, table_of};

/// Registers overflow at this precision, so a different hash shows as a different count.
const COUNTS: &str =
    "approx_count_distinct(x, 0.1), approx_count_distinct(x, 0.2), approx_count_distinct(x, 0.06)";

fn numbers(limit: i64) -> ArrayRef {
    let mut rng = fastrand::Rng::with_seed(7);
    Arc::new(Int64Array::from_iter((0..700).map(|_| (rng.u8(..8) > 0).then(|| rng.i64(0..limit)))))
}

fn as_type(array: &ArrayRef, data_type: &DataType) -> ArrayRef {
    cast(array, data_type).unwrap()
}

/// The array as a slice of a larger one, as a dictionary and as runs.
fn encodings(array: &ArrayRef) -> Vec<ArrayRef> {
    let len = array.len();
    let padded = concat(&[&array.slice(0, 13), array, array]).unwrap();
    let keys = Int32Array::from_iter_values(0..padded.len() as i32);
    let ends = Int32Array::from_iter_values(1..=padded.len() as i32);
    let runs = RunArray::<Int32Type>::try_new(&ends, &padded).unwrap();
    let sparse_dictionary = DictionaryArray::new(keys.clone(), Arc::clone(&padded)).slice(13, len);
    let dictionary = DictionaryArray::new(keys.slice(0, len), Arc::clone(array));
    vec![
        padded.slice(13, len),
        Arc::new(sparse_dictionary),
        Arc::new(dictionary),
        Arc::new(runs.slice(13, len)),
    ]
}

async fn assert_alike(select: &str, arrays: impl IntoIterator<Item = ArrayRef>) {
    let sql = format!("SELECT {select} FROM t");
    let mut expected = None;
    for array in arrays {
        for encoded in [vec![Arc::clone(&array)], encodings(&array)].concat() {
            let data_type = encoded.data_type().clone();
            let rows = query(&table_of(encoded), &sql).await;
            assert_eq!(&rows, expected.get_or_insert_with(|| rows.clone()), "{data_type}");
        }
    }
}

#[tokio::test]
async fn integers_of_every_width_make_the_same_sketch() {
    use DataType::*;
    let types = [Int64, Int32, Int16, Int8, UInt64, UInt32, UInt16, UInt8];
    let select = "hll_sketch_agg(x, 8), theta_sketch_agg(x, 5), bitmap_construct_agg(bitmap_bit_position(x)), \
        sum(bitmap_bucket_number(x))";
    assert_alike(select, types.map(|to| as_type(&numbers(128), &to))).await;
    let negative: ArrayRef = Arc::new(Int64Array::from_iter_values(-20..0));
    assert_alike(select, [Int64, Int32, Int8].map(|to| as_type(&negative, &to))).await;
}

#[tokio::test]
async fn strings_and_binary_count_alike_in_every_layout() {
    use DataType::*;
    let select = format!("hll_sketch_agg(x, 9), theta_sketch_agg(x, 7), {COUNTS}");
    let spell = |n: i64| n.to_string().repeat(n as usize % 15);
    let strings: ArrayRef = Arc::new(StringArray::from_iter(
        numbers(999).as_primitive::<Int64Type>().iter().map(|n| n.map(spell)),
    ));
    let types = [Utf8, LargeUtf8, Utf8View, Binary, LargeBinary, BinaryView];
    assert_alike(&select, types.map(|to| as_type(&strings, &to))).await;
    let collated = "hll_sketch_agg(x COLLATE UTF8_LCASE), theta_sketch_agg(x COLLATE UTF8_LCASE)";
    assert_alike(collated, [Utf8, LargeUtf8, Utf8View].map(|to| as_type(&strings, &to))).await;

    let eight_bytes = as_type(&numbers(999), &Binary);
    assert_alike(&select, [as_type(&eight_bytes, &FixedSizeBinary(8)), eight_bytes]).await;
}

#[tokio::test]
async fn sketches_are_read_in_every_layout() {
    use DataType::*;
    let sql = "SELECT CASE WHEN x % 5 > 0 THEN hll_sketch_agg(x) END FROM t GROUP BY x";
    let batches = table_of(numbers(40)).sql(sql).await.unwrap().collect().await.unwrap();
    let types = [Binary, LargeBinary, BinaryView, FixedSizeBinary(40)];
    let select = "hll_union_agg(x), sum(hll_sketch_estimate(x)), hll_union_agg(hll_union(x, x))";
    assert_alike(select, types.map(|to| as_type(batches[0].column(0), &to))).await;
}

#[tokio::test]
async fn theta_sketches_are_read_in_every_layout() {
    use DataType::*;
    let sql = "SELECT CASE WHEN x % 5 > 0 THEN theta_sketch_agg(x) END FROM t GROUP BY x";
    let batches = table_of(numbers(40)).sql(sql).await.unwrap().collect().await.unwrap();
    let types = [Binary, LargeBinary, BinaryView, FixedSizeBinary(16)];
    let select = "theta_union_agg(x), theta_intersection_agg(x), sum(theta_sketch_estimate(x)), \
        bitmap_or_agg(x), bitmap_and_agg(x), sum(bitmap_count(x)), \
        theta_union_agg(theta_difference(theta_union(x, x), theta_intersection(x, x)))";
    assert_alike(select, types.map(|to| as_type(batches[0].column(0), &to))).await;
}

#[tokio::test]
async fn floats_of_every_width_make_the_same_theta_sketch() {
    use DataType::*;
    let arrays = [Float64, Float32, Float16].map(|to| as_type(&numbers(128), &to));
    assert_alike("theta_sketch_agg(x, 5)", arrays).await;
}

#[tokio::test]
async fn times_count_alike_in_every_unit() {
    use DataType::*;
    use TimeUnit::*;
    let units = [Second, Millisecond, Microsecond, Nanosecond];
    let seconds = as_type(&numbers(80_000), &Int32);
    for types in [
        units.map(|unit| Timestamp(unit, None)).to_vec(),
        units.map(Duration).to_vec(),
        vec![Time32(Second), Time32(Millisecond), Time64(Microsecond), Time64(Nanosecond)],
        vec![Date32, Date64],
    ] {
        let first = as_type(&seconds, &types[0]);
        assert_alike(COUNTS, types.iter().map(|to| as_type(&first, to))).await;
    }
    let day_time = (0..300).map(|n| datafusion::arrow::datatypes::IntervalDayTime::new(n % 7, n));
    let day_time: ArrayRef = Arc::new(IntervalDayTimeArray::from_iter_values(day_time));
    assert_alike(COUNTS, [as_type(&day_time, &Interval(IntervalUnit::MonthDayNano)), day_time])
        .await;
}

#[tokio::test]
async fn nanoseconds_stay_distinct_and_whole_microseconds_keep_their_hash() {
    let nanos = Arc::new(TimestampNanosecondArray::from(vec![-1, 0, 1, 999, 1000, 1000]));
    assert_eq!(query(&table_of(nanos), "SELECT approx_count_distinct(x) FROM t").await, [["5"]]);

    let with_a_remainder =
        TimestampNanosecondArray::from_iter((0..=500).map(|n| Some(n * 1000 + n / 500)));
    let whole = "SELECT approx_count_distinct(x, 0.1) FILTER (WHERE CAST(x AS BIGINT) % 1000 = 0) FROM t GROUP BY x IS NULL";
    let micros = table_of(Arc::new(TimestampMicrosecondArray::from_iter_values(0..500)));
    let expected = query(&micros, "SELECT approx_count_distinct(x, 0.1) FROM t").await;
    assert_eq!(query(&table_of(Arc::new(with_a_remainder)), whole).await, expected);
}

#[tokio::test]
async fn decimals_count_by_their_precision_and_not_their_width() {
    use DataType::*;
    for types in [
        vec![Decimal32(9, 2), Decimal64(9, 2), Decimal128(9, 2), Decimal256(9, 2)],
        vec![Decimal128(30, 20), Decimal256(30, 20)],
    ] {
        assert_alike(COUNTS, types.iter().map(|to| as_type(&numbers(9999), to))).await;
    }
    assert_alike(COUNTS, [Float32, Float16].map(|to| as_type(&numbers(999), &to))).await;
}

#[tokio::test]
async fn lists_count_alike_in_every_layout() {
    use DataType::*;
    let pair = |n: i64| (n % 9 > 0).then_some([Some(n), (n % 4 > 0).then_some(n / 2)]);
    let lists: ArrayRef =
        Arc::new(ListArray::from_iter_primitive::<Int64Type, _, _>((0..400).map(pair)));
    let item = || Arc::new(Field::new_list_field(Int64, true));
    let encoded_item =
        Arc::new(Field::new_list_field(Dictionary(Box::new(Int32), Box::new(Int64)), true));
    let types = [
        List(item()),
        LargeList(item()),
        ListView(item()),
        FixedSizeList(item(), 2),
        List(encoded_item),
    ];
    let select = format!("theta_sketch_agg(x), {COUNTS}");
    assert_alike(&select, types.map(|to| as_type(&lists, &to))).await;
}

#[tokio::test]
async fn a_union_counts_each_member_apart_and_skips_its_nulls() {
    let mut builder = UnionBuilder::new_dense();
    for member in ["a", "b", "a"] {
        builder.append::<Int32Type>(member, 1).unwrap();
    }
    builder.append_null::<Int32Type>("b").unwrap();
    let ctx = table_of(Arc::new(builder.build().unwrap()));
    assert_eq!(query(&ctx, "SELECT approx_count_distinct(x) FROM t").await, [["2"]]);
}
