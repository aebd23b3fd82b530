//! All that differs between the versions of DataFusion. No other file asks for the version.

/// Whether this is DataFusion 55, which needs some work-arounds that 56 does not.
pub(crate) const IS_55: bool = cfg!(not(datafusion_56));

#[cfg(feature = "session")]
pub(crate) use scans::*;

#[cfg(all(feature = "session", not(datafusion_56)))]
mod scans {
    /// The columns that `TableProvider::scan` is asked for.
    pub(crate) type Projection<'a> = Option<&'a Vec<usize>>;
}

#[cfg(all(feature = "session", datafusion_56))]
mod scans {
    pub(crate) type Projection<'a> = Option<&'a [usize]>;
}
