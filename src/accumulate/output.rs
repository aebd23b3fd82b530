//! Columns of bytes, written in place: sketches for users, and state for the next stage.

use std::sync::Arc;

use datafusion::arrow::array::{
    ArrayRef, AsArray, BinaryArray, LargeBinaryArray, NullBufferBuilder,
};
use datafusion::arrow::buffer::OffsetBuffer;
use datafusion::arrow::datatypes::DataType;
use datafusion::error::{DataFusionError, Result};

use crate::ErrorKind;
use crate::input::bytes;

/// All groups can be emitted at once, so state needs 64-bit offsets.
pub(crate) const STATE_TYPE: DataType = DataType::LargeBinary;

/// Each state in a column. A null one saw no input.
pub(super) fn states(column: &ArrayRef) -> Vec<&[u8]> {
    match column.as_binary_opt::<i64>().filter(|_| column.nulls().is_none()) {
        Some(states) => (0..column.len()).map(|row| states.value(row)).collect(),
        None => bytes::values(column).into_iter().map(Option::unwrap_or_default).collect(),
    }
}

pub(super) struct StateColumn {
    offsets: Vec<i64>,
    bytes: Vec<u8>,
}

impl StateColumn {
    pub(super) fn with_capacity(rows: usize, bytes: usize) -> Self {
        let mut offsets = Vec::with_capacity(rows + 1);
        offsets.push(0);
        Self { offsets, bytes: Vec::with_capacity(bytes) }
    }

    #[inline]
    pub(super) fn push(&mut self, write: impl FnOnce(&mut Vec<u8>)) {
        write(&mut self.bytes);
        self.offsets.push(self.bytes.len() as i64);
    }

    pub(super) fn finish(mut self) -> ArrayRef {
        // DataFusion charges an array's capacity to the memory limit.
        self.bytes.shrink_to_fit();
        Arc::new(LargeBinaryArray::new(
            OffsetBuffer::new(self.offsets.into()),
            self.bytes.into(),
            None,
        ))
    }
}

/// A `Binary` column, which holds at most 2 GiB.
pub(crate) struct SketchColumn {
    function: &'static str,
    remedy: String,
    offsets: Vec<i32>,
    bytes: Vec<u8>,
    nulls: NullBufferBuilder,
}

impl SketchColumn {
    /// For the results of a scalar function on one batch.
    pub(crate) fn for_rows(function: &'static str, rows: usize) -> Self {
        let mut offsets = Vec::with_capacity(rows + 1);
        offsets.push(0);
        let remedy =
            "Lower datafusion.execution.batch_size, or use a lower lgConfigK or lgNomEntries."
                .into();
        Self { function, remedy, offsets, bytes: Vec::new(), nulls: NullBufferBuilder::new(rows) }
    }

    /// For the results of an aggregate, which are refused before any is written if too large.
    pub(super) fn for_groups(
        function: &'static str,
        groups: usize,
        bytes: usize,
        shrinking: &str,
    ) -> Result<Self> {
        let remedy = format!(
            "Raise datafusion.execution.target_partitions (--partitions in hll-sql) so that each \
             partition has fewer groups, {shrinking}, or split the query."
        );
        let mut column = Self { remedy, ..Self::for_rows(function, groups) };
        column.offset(bytes)?;
        column.bytes.reserve_exact(bytes);
        Ok(column)
    }

    #[inline]
    pub(crate) fn push(&mut self, write: impl FnOnce(&mut Vec<u8>)) -> Result<()> {
        write(&mut self.bytes);
        self.offsets.push(self.offset(self.bytes.len())?);
        self.nulls.append_non_null();
        Ok(())
    }

    pub(crate) fn push_null(&mut self) {
        self.offsets.push(self.bytes.len() as i32);
        self.nulls.append_null();
    }

    pub(crate) fn finish(mut self) -> ArrayRef {
        self.bytes.shrink_to_fit();
        let offsets = OffsetBuffer::new(self.offsets.into());
        Arc::new(BinaryArray::new(offsets, self.bytes.into(), self.nulls.finish()))
    }

    #[inline]
    fn offset(&self, bytes: usize) -> Result<i32> {
        i32::try_from(bytes).map_err(|_| too_large(self.function, bytes, &self.remedy))
    }
}

pub(crate) fn too_large(function: &'static str, bytes: usize, remedy: &str) -> DataFusionError {
    let detail = format!(
        "one batch of results needs at least {bytes} bytes, and a BINARY column holds 2 GiB. {remedy}"
    );
    ErrorKind::ResultTooLarge.in_function(function, detail)
}
