//! herd's configuration files, and the files that one names: a model, a bell file and macros.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::base::error::{Diagnostic, Error};
use crate::base::limits;
use crate::base::source::Source;
use crate::cat::Settings;
use crate::litmus::{Dialect, Macros, unsupported_variant};

/// Keys that would change an answer, and that only the command line can give.
const UNREAD: [&str; 6] = [
    "through",
    "skipcheck",
    "skipchecks",
    "strictskip",
    "unroll",
    "speedcheck",
];

/// What is set later replaces what was set before.
#[derive(Clone, Default)]
pub(super) struct Configuration {
    pub model: Option<String>,
    pub bell: Option<PathBuf>,
    pub macros: Option<PathBuf>,
    pub variants: Vec<String>,
}

/// `name` if that exists, or else the first file of that name in `folders`.
fn find(name: &Path, folders: &[PathBuf]) -> PathBuf {
    let mut paths = folders.iter().map(|folder| folder.join(name));
    paths
        .find(|path| !name.exists() && path.exists())
        .unwrap_or_else(|| name.into())
}

impl Configuration {
    /// Takes in the lines of the file at `path`. Those that only style a picture are passed over.
    pub fn read(&mut self, path: &Path, folders: &[PathBuf]) -> Result<(), Error> {
        self.read_nested(path, folders, 0)
    }

    fn read_nested(&mut self, path: &Path, folders: &[PathBuf], depth: usize) -> Result<(), Error> {
        let path = find(path, folders);
        let source = Source::open(&path)?;
        let beside = |name: &str| {
            let own = path.parent().unwrap_or(Path::new("")).join(name);
            if own.exists() { own } else { name.into() }
        };
        for (line, span) in source.lines() {
            let (key, value) = line
                .trim()
                .split_once(char::is_whitespace)
                .unwrap_or_default();
            let value = value.trim();
            let refusal = |message: String| Diagnostic::unsupported(span, message).locate(&source);
            match key {
                "model" | "cat" => self.model = Some(beside(value).to_string_lossy().into()),
                "conf" if depth == limits::INCLUDE_DEPTH => {
                    let what = "configurations inside one another";
                    return Err(Diagnostic::limit(span, what, depth).locate(&source));
                }
                "conf" => self.read_nested(&beside(value), folders, depth + 1)?,
                "bell" => self.bell = Some(beside(value)),
                "macros" => self.macros = Some(beside(value)),
                "variant" => {
                    for variant in value.split(',').map(str::trim) {
                        unsupported_variant(variant)
                            .map_or(Ok(()), |message| Err(refusal(message)))?;
                        self.variants.push(variant.into());
                    }
                }
                _ if UNREAD.contains(&key) => {
                    return Err(refusal(format!(
                        "`{key}` is not read from a configuration file"
                    )));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Adds the bell file and the variants to `settings`.
    pub fn complete(&self, mut settings: Settings) -> Settings {
        settings.bell = self
            .bell
            .as_deref()
            .map(|bell| find(bell, &settings.include_folders));
        settings.variants.extend(self.variants.iter().cloned());
        settings
    }

    /// `settings` are complete.
    pub fn dialect(&self, settings: &Settings) -> Result<Dialect, Error> {
        let open =
            |path: &PathBuf| Macros::open(&find(path, &settings.include_folders)).map(Arc::new);
        Ok(Dialect {
            macros: self.macros.as_ref().map(open).transpose()?,
            is_version_two: settings
                .variants
                .iter()
                .any(|variant| variant.eq_ignore_ascii_case("lkmmv2")),
        })
    }
}
