//! Each process reaches S3 with its own credentials. A plan holds only URLs.

use datafusion_hll::tables::S3Access;

/// The flags that choose how requests to S3 are signed.
#[derive(Clone, Copy, clap::Args)]
pub struct S3Flags {
    /// Without keys in the AWS_* variables, ask this machine's instance role for some
    #[arg(long)]
    s3_instance_role: bool,

    /// Do not sign requests to S3, as for a public bucket
    #[arg(long, conflicts_with = "s3_instance_role")]
    s3_unsigned: bool,
}

impl S3Flags {
    pub fn access(self) -> S3Access {
        match (self.s3_instance_role, self.s3_unsigned) {
            (true, _) => S3Access::InstanceRole,
            (_, true) => S3Access::Unsigned,
            _ => S3Access::Variables,
        }
    }
}
