//! Small helpers for building text.

/// Appends a formatted line to a `String`, like `writeln!` but with no `Result` to handle.
macro_rules! push_line {
    ($text:expr) => { $text.push('\n') };
    ($text:expr, $($format:tt)*) => {{
        use std::fmt::Write as _;
        let _ = writeln!($text, $($format)*);
    }};
}
pub(crate) use push_line;

/// Formats a number with its noun in the singular or the plural, as in `1 state` or `2 states`.
pub(crate) fn count_with_noun(number: impl std::fmt::Display, noun: &str) -> String {
    let number = number.to_string();
    format!("{number} {noun}{}", if number == "1" { "" } else { "s" })
}

/// Formats `rows` as a table with aligned columns. Colour codes do not count towards a cell's
/// width.
pub(crate) fn table(indent: &str, rows: &[Vec<String>]) -> String {
    let visible = |cell: &String| {
        anstream::adapter::strip_str(cell)
            .map(|part| part.chars().count())
            .sum::<usize>()
    };
    let width = |column: usize| {
        rows.iter()
            .filter(|row| column + 1 < row.len())
            .map(|row| visible(&row[column]))
            .max()
            .unwrap_or(0)
    };
    let widths: Vec<usize> = (0..rows.iter().map(Vec::len).max().unwrap_or(0))
        .map(width)
        .collect();
    let mut text = String::new();
    for row in rows {
        let padded = row.iter().zip(&widths).map(|(cell, width)| {
            cell.clone() + &" ".repeat(width.saturating_sub(visible(cell)) + 2)
        });
        push_line!(text, "{indent}{}", padded.collect::<String>().trim_end());
    }
    text
}
