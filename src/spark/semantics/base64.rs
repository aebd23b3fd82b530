//! Spark's `base64` and `unbase64`, which are MIME's. Those of `datafusion-spark` write no line
//! breaks, and refuse to read any.

use std::sync::Arc;

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use datafusion::arrow::array::{ArrayRef, AsArray, BinaryArray, StringArray};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::DataType;
use datafusion::common::{exec_datafusion_err, plan_err};
use datafusion::error::Result;
use datafusion::functions::utils::make_scalar_function;
use datafusion::logical_expr::{
    ColumnarValue, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature, Volatility,
};

const LINE: usize = 76;

const ENGINE: GeneralPurpose = GeneralPurpose::new(
    &base64::alphabet::STANDARD,
    GeneralPurposeConfig::new()
        .with_decode_padding_mode(DecodePaddingMode::Indifferent)
        .with_decode_allow_trailing_bits(true),
);

pub(super) fn functions() -> [Arc<ScalarUDF>; 2] {
    let signature = || Signature::any(1, Volatility::Immutable);
    [false, true].map(|decodes| Arc::new(Base64 { decodes, signature: signature() }.into()))
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct Base64 {
    decodes: bool,
    signature: Signature,
}

impl ScalarUDFImpl for Base64 {
    fn name(&self) -> &str {
        if self.decodes { "unbase64" } else { "base64" }
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, types: &[DataType]) -> Result<DataType> {
        match &types[0] {
            DataType::Dictionary(_, values) => self.return_type(&[(**values).clone()]),
            given if given.is_string() || given.is_binary() || given.is_null() => {
                Ok(if self.decodes { DataType::Binary } else { DataType::Utf8 })
            }
            given => plan_err!("{} takes a string or binary, not {given}", self.name()),
        }
    }

    fn invoke_with_args(&self, args: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let convert = |arrays: &[ArrayRef]| -> Result<ArrayRef> {
            let values = cast(&arrays[0], &DataType::BinaryView)?;
            let values = values.as_binary_view().iter();
            Ok(if self.decodes {
                let decoded = values.map(|text| text.map(decode).transpose());
                Arc::new(decoded.collect::<Result<BinaryArray>>()?)
            } else {
                Arc::new(values.map(|bytes| bytes.map(encode)).collect::<StringArray>())
            })
        };
        make_scalar_function(convert, vec![])(&args.args)
    }
}

fn encode(bytes: &[u8]) -> String {
    let lines: Vec<_> = bytes.chunks(LINE / 4 * 3).map(|line| ENGINE.encode(line)).collect();
    lines.join("\r\n")
}

/// Whatever is not in the alphabet is passed over, such as line breaks and Druid's quotes.
fn decode(text: &[u8]) -> Result<Vec<u8>> {
    let mut digits = text.to_vec();
    digits.retain(|byte| byte.is_ascii_alphanumeric() || b"+/=".contains(byte));
    let decoded = ENGINE.decode(digits);
    decoded.map_err(|error| exec_datafusion_err!("unbase64: a value is not base64: {error}"))
}
