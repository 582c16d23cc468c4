//! Reads files and streams, and turns their bytes into normalized text. No other module decodes
//! input.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::base::error::{Error, ErrorKind};
use crate::base::files::FileSystem;
use crate::base::limits;
use crate::base::source::Source;

impl Source {
    /// Makes a source from `text`. The source is not allowed to include any file.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Result<Arc<Self>, Error> {
        Self::with_files(&FileSystem::default(), name, text)
    }

    /// Makes a source from `text`, whose includes are read from `files`.
    pub fn with_files(
        files: &FileSystem,
        name: impl Into<String>,
        text: impl Into<String>,
    ) -> Result<Arc<Self>, Error> {
        let name = name.into();
        let text = text.into();
        if text.len() > limits::FILE_BYTES {
            return Err(too_large_error(&name));
        }
        let folder = Path::new(&name)
            .parent()
            .map(Path::to_owned)
            .unwrap_or_default();
        Ok(Arc::new(Self {
            folder,
            file_system: files.clone(),
            ..Self::verbatim(name, normalize(text))
        }))
    }

    /// Reads the file at `path` from `files`, then decodes and normalizes its text.
    pub fn open(files: &FileSystem, path: &Path) -> Result<Arc<Self>, Error> {
        let name = path.to_string_lossy();
        let failure = |cause| Error::io(&name, &cause);
        let read_disk = || read_text(&name, std::fs::File::open(path).map_err(failure)?);
        Self::with_files(
            files,
            name.as_ref(),
            files.read_text(path, read_disk, failure)?,
        )
    }

    /// Reads a file that liftmus itself wrote. The size limit does not apply, and the text is not
    /// normalized, because the names in the file must stay as they are.
    pub fn open_verbatim(path: &Path) -> Result<Arc<Self>, Error> {
        let name = path.to_string_lossy();
        let bytes = std::fs::read(path).map_err(|cause| Error::io(&name, &cause))?;
        Ok(Arc::new(Self::verbatim(name, decode(bytes))))
    }

    /// Reads a source from a stream, such as standard input. Its includes are read from the disk.
    pub fn read(name: &str, input: impl Read) -> Result<Arc<Self>, Error> {
        Self::with_files(&FileSystem::Disk, name, read_text(name, input)?)
    }
}

fn read_text(name: &str, input: impl Read) -> Result<String, Error> {
    let mut bytes = Vec::with_capacity(4096);
    input
        .take(limits::FILE_BYTES as u64 + 1)
        .read_to_end(&mut bytes)
        .map_err(|cause| Error::io(name, &cause))?;
    if bytes.len() > limits::FILE_BYTES {
        return Err(too_large_error(name));
    }
    Ok(decode(bytes))
}

fn too_large_error(name: &str) -> Error {
    Error::new(
        ErrorKind::Limit,
        format!(
            "the file is over the limit of {} MiB",
            limits::FILE_BYTES >> 20
        ),
    )
    .in_file(name)
}

/// Decodes `bytes` as UTF-8 or UTF-16, or as Windows-1252 if they are neither.
fn decode(bytes: Vec<u8>) -> String {
    let marked = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding);
    // Every input format starts with an ASCII character, so a zero in the first two bytes
    // identifies UTF-16 that has no byte order mark.
    let encoding = marked.or(match bytes[..] {
        [0, 1..=255, ..] => Some(UTF_16BE),
        [1..=255, 0, ..] => Some(UTF_16LE),
        _ => None,
    });
    match encoding {
        Some(encoding) => encoding.decode(&bytes).0.into_owned(),
        None => String::from_utf8(bytes)
            .unwrap_or_else(|bad| WINDOWS_1252.decode(bad.as_bytes()).0.into_owned()),
    }
}

/// Converts typographic quotes, dashes, ligatures and line endings in `text`, which editors and PDF
/// viewers introduce, to plain ASCII.
fn normalize(text: String) -> String {
    // Unlike `any`, a fold has no early exit, so the compiler can vectorize it.
    let needs_cleaning = |byte: u8| !byte.is_ascii() | (byte == b'\r') | (byte == 0x1a);
    if !text
        .bytes()
        .fold(false, |found, byte| found | needs_cleaning(byte))
    {
        return text;
    }
    let mut clean = String::with_capacity(text.len());
    for character in text.replace("\r\n", "\n").chars() {
        match character {
            '\r' | '\u{85}' | '\u{2028}' | '\u{2029}' => clean.push('\n'),
            '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{ad}' | '\x1a' => {}
            '\u{27e8}' | '\u{2329}' | '\u{3008}' | '\u{2039}' => clean.push('<'),
            '\u{27e9}' | '\u{232a}' | '\u{3009}' | '\u{203a}' => clean.push('>'),
            '\u{201c}' | '\u{201d}' => clean.push('"'),
            '\u{2018}' | '\u{2019}' => clean.push('\''),
            '\u{2010}'..='\u{2013}' | '\u{2212}' => clean.push('-'),
            '\u{2227}' => clean.push_str("/\\"),
            '\u{2228}' => clean.push_str("\\/"),
            '\u{fb01}' => clean.push_str("fi"),
            '\u{fb02}' => clean.push_str("fl"),
            space if !space.is_ascii() && space.is_whitespace() => clean.push(' '),
            other => clean.push(other),
        }
    }
    clean
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text(bytes: &[u8]) -> String {
        Source::read("t", bytes).unwrap().text.clone()
    }

    #[test]
    fn every_encoding_gives_the_same_text() {
        let little: Vec<u8> = "a é\r\nb"
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect();
        let big: Vec<u8> = "\u{feff}a é\r\nb"
            .encode_utf16()
            .flat_map(u16::to_be_bytes)
            .collect();
        for bytes in [
            &little[..],
            &big,
            b"a \xe9\rb",
            "\u{feff}a\u{a0}é\nb".as_bytes(),
        ] {
            assert_eq!(text(bytes), "a é\nb");
        }
    }

    #[test]
    fn an_endless_input_is_refused() {
        assert_eq!(
            Source::read("t", std::io::repeat(b'a')).unwrap_err().kind(),
            ErrorKind::Limit
        );
    }
}
