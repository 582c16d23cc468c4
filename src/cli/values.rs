//! Parses the values that are common to command-line options and to herd's configuration files.

use std::time::Duration;

/// Parses a duration: a number of seconds, or a number followed by `ms`, `s`, `m` or `h`.
pub(super) fn parse_duration(text: &str) -> Result<Duration, &'static str> {
    let units = [
        ("ms", 0.001),
        ("s", 1.0),
        ("m", 60.0),
        ("h", 3600.0),
        ("", 1.0),
    ];
    let seconds = units
        .into_iter()
        .find_map(|(unit, scale)| Some(text.strip_suffix(unit)?.parse::<f64>().ok()? * scale));
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected seconds, such as 30 or 0.5, or a time such as 200ms or 5m")
}

/// Splits a comma-separated list into its trimmed, non-empty items.
pub(super) fn split_list(text: &str) -> impl Iterator<Item = String> {
    let items = text.split(',').map(str::trim);
    items.filter(|item| !item.is_empty()).map(str::to_owned)
}

/// Parses the value of herd's `through` setting, and returns whether it skips every axiom.
pub(super) fn skips_every_axiom(through: &str) -> Result<bool, &'static str> {
    match through {
        "none" => Ok(false),
        "invalid" | "all" => Ok(true),
        _ => Err("expected none, invalid or all"),
    }
}
