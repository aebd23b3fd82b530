//! The parts of a URI as `java.net.URI` finds them, by RFC 2396. Unlike a browser's parser, it
//! changes nothing and rejects much.

use std::net::Ipv6Addr;

/// What each part may hold, besides what [`is_made_of`] always allows.
const ANY: &str = ";/?:@&=+$,[]";
const PATH: &str = ";/:@&=+$,";
const REGISTRY: &str = ";:@&=+$,";
const USER: &str = ";:&=+$,";

#[derive(Default)]
pub(super) struct Uri<'a> {
    pub(super) scheme: Option<&'a str>,
    pub(super) authority: Option<&'a str>,
    pub(super) user: Option<&'a str>,
    pub(super) host: Option<&'a str>,
    pub(super) path: Option<&'a str>,
    pub(super) query: Option<&'a str>,
    pub(super) fragment: Option<&'a str>,
}

impl<'a> Uri<'a> {
    pub(super) fn parse(text: &'a str) -> Option<Self> {
        let (mut rest, fragment) = split(text, '#');
        let mut uri = Self { fragment, ..Self::default() };
        require(is_made_of(fragment.unwrap_or(""), ANY))?;
        if let Some((scheme, after)) = rest.split_once(':')
            && !scheme.contains(['/', '?'])
        {
            require(scheme.starts_with(|it: char| it.is_ascii_alphabetic()))?;
            require(scheme.chars().all(|it| it.is_ascii_alphanumeric() || "+-.".contains(it)))?;
            (uri.scheme, rest) = (Some(scheme), after);
            if !rest.starts_with('/') {
                return (!rest.is_empty() && is_made_of(rest, ANY)).then_some(uri);
            }
        }
        let (mut path, query) = split(rest, '?');
        if let Some(after) = path.strip_prefix("//") {
            require(!after.is_empty() || query.is_some() || fragment.is_some())?;
            let (authority, after) = after.split_at(after.find('/').unwrap_or(after.len()));
            (uri.authority, path) = (Some(authority).filter(|it| !it.is_empty()), after);
            match server(authority) {
                Some((user, host)) => (uri.user, uri.host) = (user, Some(host)),
                // Such as a name with an underscore, which is valid but is no host.
                None => require(is_made_of(authority, REGISTRY))?,
            }
        }
        require(is_made_of(path, PATH) && is_made_of(query.unwrap_or(""), ANY))?;
        Some(Self { path: Some(path), query, ..uri })
    }
}

fn require(condition: bool) -> Option<()> {
    condition.then_some(())
}

fn split(text: &str, mark: char) -> (&str, Option<&str>) {
    text.split_once(mark).map_or((text, None), |(before, after)| (before, Some(after)))
}

fn is_made_of(text: &str, marks: &str) -> bool {
    text.char_indices().all(|(at, letter)| match letter {
        '%' => {
            text.get(at + 1..at + 3).is_some_and(|it| it.bytes().all(|it| it.is_ascii_hexdigit()))
        }
        _ if !letter.is_ascii() => !letter.is_whitespace() && !letter.is_control(),
        _ => {
            letter.is_ascii_alphanumeric() || "_-!.~'()*".contains(letter) || marks.contains(letter)
        }
    })
}

/// The user and the host of `user@host:port`.
fn server(authority: &str) -> Option<(Option<&str>, &str)> {
    let (user, rest) =
        authority.split_once('@').map_or((None, authority), |(user, rest)| (Some(user), rest));
    require(is_made_of(user.unwrap_or(""), USER))?;
    let end = if rest.starts_with('[') {
        rest.find(']')? + 1
    } else {
        rest.find(':').unwrap_or(rest.len())
    };
    let (host, port) = rest.split_at(end);
    if !port.is_empty() && port != ":" {
        let digits = port.strip_prefix(':')?;
        require(is_number(digits) && digits.parse::<i32>().is_ok())?;
    }
    (is_ipv4(host) || is_ipv6(host) || is_host_name(host)).then_some((user, host))
}

fn is_number(text: &str) -> bool {
    text.bytes().all(|it| it.is_ascii_digit())
}

fn is_ipv4(host: &str) -> bool {
    host.split('.').count() == 4
        && host.split('.').all(|it| is_number(it) && it.parse::<u8>().is_ok())
}

fn is_ipv6(host: &str) -> bool {
    let Some(inside) = host.strip_prefix('[').and_then(|it| it.strip_suffix(']')) else {
        return false;
    };
    let (address, scope) = split(inside, '%');
    let is_in_scope = |it: char| it.is_ascii_alphanumeric() || "_.".contains(it);
    address.parse::<Ipv6Addr>().is_ok()
        && scope.is_none_or(|it| !it.is_empty() && it.chars().all(is_in_scope))
}

fn is_host_name(host: &str) -> bool {
    let name = host.strip_suffix('.').unwrap_or(host);
    let is_label = |label: &str| {
        !label.is_empty()
            && label.trim_matches('-') == label
            && label.chars().all(|it| it.is_ascii_alphanumeric() || it == '-')
    };
    let last = name.rsplit_once('.').map(|(_, last)| last);
    name.split('.').all(is_label)
        && last.is_none_or(|it| it.starts_with(|it: char| it.is_ascii_alphabetic()))
}
