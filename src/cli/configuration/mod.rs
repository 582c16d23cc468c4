//! Reads herd's configuration files, and finds the model, the bell file and the macros that they
//! name.
//!
//! A line that has no effect gets a warning, unless it only styles a picture.

mod keys;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use super::values;
use crate::api::Options;
use crate::base::error::{Diagnostic, Error};
use crate::base::files::FileSystem;
use crate::base::limits;
use crate::base::source::{Source, Span};
use crate::base::text::push_line;
use crate::cat::Settings;
use crate::litmus::{Dialect, unsupported_variant_message};
pub(super) use keys::Key;

/// The settings from herd's configuration files. A later line replaces an earlier value, or adds to
/// it if the setting is a list.
#[derive(Clone, Default)]
pub(super) struct Configuration {
    pub model: Option<String>,
    pub bell: Option<PathBuf>,
    pub macros: Option<PathBuf>,
    pub variants: Vec<String>,
    pub include_folders: Vec<PathBuf>,
    pub timeout: Option<Duration>,
    pub unroll: Option<u32>,
    /// The names of the axioms to skip.
    pub skipped_axioms: Vec<String>,
    pub skips_every_axiom: bool,
    /// The lines that only `liftmus herd` can obey. The command either applies them or warns about
    /// them.
    pub herd_only_lines: Vec<(Key, ConfigurationLine)>,
    /// The warnings about the lines read so far, formatted for printing.
    pub warnings: String,
}

/// A line of a configuration file, of the form `key value` or `key = value`.
#[derive(Clone)]
pub(super) struct ConfigurationLine {
    pub name: String,
    pub value: String,
    source: Arc<Source>,
    span: Span,
}

impl ConfigurationLine {
    /// Parses one line of a configuration file. Returns `None` for an empty line or a comment.
    fn parse(text: &str, span: Span, source: &Arc<Source>) -> Option<ConfigurationLine> {
        let text = Some(text.trim()).filter(|text| !text.is_empty() && !text.starts_with('#'))?;
        let ends_name = |c: char| c.is_whitespace() || c == '=';
        let (name, rest) = text.split_at(text.find(ends_name).unwrap_or(text.len()));
        Some(ConfigurationLine {
            name: name.into(),
            value: rest.trim_start_matches(ends_name).into(),
            source: source.clone(),
            span,
        })
    }

    /// Returns the line's value as a path. The path is relative to the configuration file if it
    /// exists there, and is otherwise left as written.
    pub fn path(&self) -> PathBuf {
        let beside = self.source.folder.join(&self.value);
        if beside.exists() {
            beside
        } else {
            PathBuf::from(&self.value)
        }
    }

    fn unsupported_error(&self, message: impl Into<String>) -> Error {
        Diagnostic::unsupported(self.span, message).into_error(&self.source)
    }
}

/// Returns the path `name` if it exists, or else the first file of that name in `folders`. If there
/// is none, returns `name`.
fn find_file_in_folders(name: &Path, folders: &[PathBuf]) -> PathBuf {
    let mut paths = folders.iter().map(|folder| folder.join(name));
    paths
        .find(|path| !name.exists() && path.exists())
        .unwrap_or_else(|| name.into())
}

impl Configuration {
    /// Reads the configuration file at `path` and applies its lines. The file is also looked for in
    /// `folders`.
    pub fn read(&mut self, path: &Path, folders: &[PathBuf]) -> Result<(), Error> {
        self.read_nested(path, folders, 0)
    }

    fn read_nested(&mut self, path: &Path, folders: &[PathBuf], depth: usize) -> Result<(), Error> {
        let source = Source::open(
            &FileSystem::Disk,
            &find_file_in_folders(path, &[folders, &self.include_folders].concat()),
        )?;
        let lines = source
            .lines()
            .filter_map(|(text, span)| ConfigurationLine::parse(text, span, &source));
        for line in lines {
            match Key::named(&line.name) {
                None => self.warn_unknown_key(&line),
                Some(_) if line.value.is_empty() => self.warn_ignored(&line, "it has no value"),
                Some(Key::Conf) if depth == limits::INCLUDE_DEPTH => {
                    let what = "configurations inside one another";
                    return Err(
                        Diagnostic::limit_exceeded(line.span, what, depth).into_error(&source)
                    );
                }
                Some(Key::Conf) => self.read_nested(&line.path(), folders, depth + 1)?,
                Some(key) => self.apply_line(key, line)?,
            }
        }
        Ok(())
    }

    fn apply_line(&mut self, key: Key, line: ConfigurationLine) -> Result<(), Error> {
        let value = line.value.as_str();
        match key {
            Key::Model => self.model = Some(line.path().to_string_lossy().into()),
            Key::Bell => self.bell = Some(line.path()),
            Key::Macros => self.macros = Some(line.path()),
            Key::Include => self.include_folders.push(line.path()),
            Key::Variant => {
                match values::split_list(value).find_map(|name| unsupported_variant_message(&name))
                {
                    Some(message) => return Err(line.unsupported_error(message)),
                    None => self.variants.extend(values::split_list(value)),
                }
            }
            Key::Timeout if value == "none" => self.timeout = None,
            Key::Timeout => match values::parse_duration(value) {
                Ok(timeout) => self.timeout = Some(timeout),
                Err(why) => self.warn_ignored(&line, why),
            },
            Key::Unroll if value == "none" => self.unroll = None,
            Key::Unroll => {
                self.unroll = Some(
                    value
                        .parse()
                        .map_err(|_| line.unsupported_error("expected a number"))?,
                )
            }
            Key::SkipChecks => self.skipped_axioms.extend(values::split_list(value)),
            Key::Through => {
                self.skips_every_axiom =
                    values::skips_every_axiom(value).map_err(|why| line.unsupported_error(why))?
            }
            Key::StrictSkip if value != "false" => {
                return Err(line.unsupported_error("`strictskip` is not supported"));
            }
            Key::TestList | Key::Log | Key::Pictures => self.herd_only_lines.push((key, line)),
            Key::Unsupported => self.warn_ignored(&line, "liftmus does not support it"),
            Key::Conf | Key::StrictSkip | Key::Style | Key::NoEffect => {}
        }
        Ok(())
    }

    /// Adds a warning that the configuration `line` has no effect, for the reason `why`.
    pub fn warn_ignored(&mut self, line: &ConfigurationLine, why: &str) {
        let (file, number) = (&line.source.name, line.source.line_number(line.span));
        push_line!(
            self.warnings,
            "warning: {file}:{number}: `{}` is passed over: {why}",
            line.name
        );
    }

    fn warn_unknown_key(&mut self, line: &ConfigurationLine) {
        let mut why = String::from("there is no such key");
        why.extend(Key::closest_to(&line.name).map(|meant| format!("; did you mean `{meant}`?")));
        self.warn_ignored(line, &why);
    }

    /// Drops the lines that only `liftmus herd` obeys, with a warning for each that is not about
    /// pictures. Every other command calls this method.
    pub fn ignore_herd_only_lines(&mut self) {
        for (key, line) in std::mem::take(&mut self.herd_only_lines) {
            if key != Key::Pictures {
                self.warn_ignored(&line, "only `liftmus herd` obeys it");
            }
        }
    }

    /// Returns `settings` with the configuration's include folders, bell file, variants and skipped
    /// axioms added.
    pub fn extend_model_settings(&self, mut settings: Settings) -> Settings {
        settings
            .include_folders
            .extend_from_slice(&self.include_folders);
        settings.bell = self
            .bell
            .as_deref()
            .map(|bell| find_file_in_folders(bell, &settings.include_folders));
        settings.variants.extend_from_slice(&self.variants);
        settings
            .skipped_checks
            .extend_from_slice(&self.skipped_axioms);
        settings.skips_every_axiom = self.skips_every_axiom;
        settings
    }

    /// Sets the time limit and the loop bound of `options` from the configuration.
    pub fn apply_limits(&self, options: &mut Options) {
        options.timeout = self.timeout;
        if let Some(unroll) = self.unroll {
            options.unfolding.unroll = unroll;
            options.unfolding.is_bound_given = true;
        }
    }

    /// Returns the settings for parsing C tests, with the configuration's macros loaded. `settings`
    /// must come from `extend_model_settings`.
    pub fn c_dialect(&self, settings: &Settings) -> Result<Dialect, Error> {
        let macros = self
            .macros
            .as_ref()
            .map(|path| find_file_in_folders(path, &settings.include_folders));
        Dialect::new(&settings.file_system, macros.as_deref(), &settings.variants)
    }
}
