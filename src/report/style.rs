//! Styles text for a terminal. Reports always contain ANSI colour codes, which are stripped on
//! output where colour is not wanted.

use anstyle::{AnsiColor, Style};

use crate::base::error::Error;

pub(crate) const BOLD: Style = Style::new().bold();
pub(crate) const GOOD: Style = AnsiColor::Green.on_default().bold();
pub(crate) const BAD: Style = AnsiColor::Red.on_default().bold();
pub(crate) const UNCERTAIN: Style = AnsiColor::Yellow.on_default().bold();

pub(crate) fn styled(style: Style, text: impl std::fmt::Display) -> String {
    format!("{style}{text}{style:#}")
}

/// Returns "yes", "no" or, for `None`, "unknown", each in its own colour.
pub(crate) fn coloured_yes_no_unknown(holds: Option<bool>) -> String {
    match holds {
        Some(true) => styled(GOOD, "yes"),
        Some(false) => styled(BAD, "no"),
        None => styled(UNCERTAIN, "unknown"),
    }
}

/// Renders an error message, with the word "error" in colour.
pub(crate) fn coloured_error(error: &Error) -> String {
    error.render_with_label(&styled(BAD, "error"))
}

/// Removes the ANSI colour codes from `text`.
pub(crate) fn strip_colours(text: &str) -> String {
    anstream::adapter::strip_str(text).to_string()
}
