//! Where a process listens, and where others find it.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, SocketAddr, TcpListener};
use std::str::FromStr;

use crate::Result;

/// `HOST:PORT`. An IPv6 host keeps its brackets, since Ballista pastes it into URLs.
#[derive(Clone)]
pub struct Address {
    pub host: String,
    pub port: u16,
}

impl FromStr for Address {
    type Err = &'static str;

    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        const EXPECTED: &str = "expected HOST:PORT, such as 127.0.0.1:50050";
        let (host, port) = text.rsplit_once(':').ok_or(EXPECTED)?;
        if host.is_empty() || host.contains('/') {
            return Err(EXPECTED);
        }
        Ok(Self { host: host.to_owned(), port: port.parse().map_err(|_| EXPECTED)? })
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.host, self.port)
    }
}

/// The network options that both servers take.
#[derive(clap::Args)]
pub struct Listen {
    /// Address to listen on. Ballista has no authentication: use a trusted network
    #[arg(long, value_name = "IP", default_value_t = IpAddr::V4(Ipv4Addr::LOCALHOST))]
    bind: IpAddr,

    /// Name by which other machines reach this one [default: the --bind address]
    #[arg(long, value_name = "HOST")]
    advertise: Option<String>,
}

impl Listen {
    /// The address to listen on, as it is written before a port.
    pub fn bind_host(&self) -> String {
        match self.bind {
            IpAddr::V4(ip) => ip.to_string(),
            IpAddr::V6(ip) => format!("[{ip}]"),
        }
    }

    /// The host to give to other processes. A wildcard address names none.
    pub fn advertised_host(&self) -> Option<String> {
        let bound = (!self.bind.is_unspecified()).then(|| self.bind_host());
        self.advertise.clone().or(bound)
    }

    /// Checks that `port` can be listened on. Ballista finds out late, and an executor then
    /// exits as if all were well.
    pub fn free_port(&self, port: u16) -> Result<SocketAddr> {
        let address = SocketAddr::new(self.bind, port);
        TcpListener::bind(address)
            .map_err(|error| format!("cannot listen on {address}: {error}"))?;
        Ok(address)
    }
}
