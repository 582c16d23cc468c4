//! The gallery of example tests and histories, which are embedded in the binary.

use std::sync::Arc;

use include_dir::{Dir, File, include_dir};
use serde::Serialize;

use crate::base::source::Source;

const EXAMPLES_FOLDER: &str = "litmus";
static EMBEDDED_TESTS: Dir = include_dir!("$CARGO_MANIFEST_DIR/litmus");

/// The title of each topic of the gallery, with the path prefix of its files. The files under
/// `paper/` are numbered as in Dongol, Jagadeesan and Riely.
const TOPICS: [(&str, &str); 17] = [
    ("The paper, section 1", "paper/1."),
    ("The paper, section 2: relaxed memory", "paper/2."),
    ("The paper, section 3: lifting", "paper/3."),
    ("The paper, section 4: examples", "paper/4."),
    ("The paper, section 5: global happens-before", "paper/5."),
    ("Transactional programs", "transactions/"),
    ("Anomalies of isolation", "anomalies/"),
    ("Histories", "histories/"),
    ("Lock elision", "lock-elision/"),
    ("Locks and lock-free code", "algorithms/"),
    ("C11", "c11/"),
    ("The Linux kernel", "kernel/"),
    ("Classic tests: x86", "classic/x86/"),
    ("Classic tests: AArch64", "classic/aarch64/"),
    ("Classic tests: ARMv7", "classic/arm/"),
    ("Classic tests: Power", "classic/ppc/"),
    ("Classic tests: RISC-V", "classic/riscv/"),
];

/// The folders whose tests make sense only under the model of their own architecture or language.
const FOLDERS_WITH_OWN_MODELS: [&str; 4] = ["lock-elision/", "c11/", "kernel/", "classic/"];

/// The example that the web page opens with, unless a file is given.
const DEFAULT_EXAMPLE: &str = "paper/4.3.5-lazy-initialization.litmus";

/// A titled group of examples in the gallery.
#[derive(Serialize)]
pub(crate) struct Topic {
    pub title: &'static str,
    /// Whether the tests of this gallery topic must run under the model of their own architecture
    /// or language, because any other model would refuse them or mislead.
    has_own_model: bool,
    /// The example tests and histories of this gallery topic.
    pub exhibits: Vec<GalleryEntry>,
}

/// One example test or history in the gallery.
#[derive(Serialize)]
pub(crate) struct GalleryEntry {
    file: String,
    pub title: String,
    pub description: String,
    text: String,
}

fn source_of_embedded_file(file: &File) -> Arc<Source> {
    let name = format!("{EXAMPLES_FOLDER}/{}", file.path().display());
    Arc::new(Source::verbatim(
        name,
        file.contents_utf8().unwrap_or_default(),
    ))
}

fn collect_sources(folder: &Dir, sources: &mut Vec<Arc<Source>>) {
    sources.extend(folder.files().map(source_of_embedded_file));
    for inner in folder.dirs() {
        collect_sources(inner, sources);
    }
}

/// Returns every embedded file, sorted by path.
pub(crate) fn embedded_sources() -> Vec<Arc<Source>> {
    let mut sources = Vec::new();
    collect_sources(&EMBEDDED_TESTS, &mut sources);
    sources.sort_by(|first, second| first.name.cmp(&second.name));
    sources
}

pub(crate) fn default_example() -> Option<Arc<Source>> {
    EMBEDDED_TESTS
        .get_file(DEFAULT_EXAMPLE)
        .map(source_of_embedded_file)
}

/// Returns the examples whose title is `name` or, failing that, starts with `name` and then `-` or
/// `.`, as `3.3-...` starts with `3.3`. The name may include folders.
pub(crate) fn find_examples_by_name(name: &str) -> Vec<Arc<Source>> {
    let rest_after_name = |source: &Source| {
        let (path, _) = source.name.rsplit_once('.')?;
        let mut tails = path.match_indices('/').map(|(at, _)| &path[at + 1..]);
        let tail =
            tails.find(|tail| tail.starts_with(name) && !tail[name.len()..].contains('/'))?;
        Some(tail[name.len()..].to_owned())
    };
    let matching = |accepts: fn(&str) -> bool| {
        let is_meant = |source: &Arc<Source>| {
            is_in_gallery(source) && rest_after_name(source).is_some_and(|rest| accepts(&rest))
        };
        embedded_sources()
            .into_iter()
            .filter(is_meant)
            .collect::<Vec<_>>()
    };
    let exact = matching(str::is_empty);
    if exact.is_empty() {
        matching(|rest| rest.starts_with(['-', '.']))
    } else {
        exact
    }
}

fn is_in_gallery(source: &Source) -> bool {
    TOPICS.iter().any(|(_, start)| {
        source
            .name
            .starts_with(&format!("{EXAMPLES_FOLDER}/{start}"))
    })
}

/// Returns an unambiguous name for an example, which [`find_examples_by_name`] resolves to that
/// example only.
pub(crate) fn full_name(source: &Source) -> &str {
    let path = source.name.rsplit_once('.').map_or("", |(path, _)| path);
    path.strip_prefix(EXAMPLES_FOLDER)
        .unwrap_or(path)
        .trim_start_matches('/')
}

pub(crate) fn topics() -> Vec<Topic> {
    let sources = embedded_sources();
    let topic = |(title, start): (&'static str, &str)| {
        let has_own_model = FOLDERS_WITH_OWN_MODELS
            .iter()
            .any(|folder| start.starts_with(folder));
        let start = format!("{EXAMPLES_FOLDER}/{start}");
        let own = sources
            .iter()
            .filter(|source| source.name.starts_with(&start));
        Topic {
            title,
            has_own_model,
            exhibits: own.map(|source| gallery_entry(source)).collect(),
        }
    };
    TOPICS.into_iter().map(topic).collect()
}

fn gallery_entry(source: &Source) -> GalleryEntry {
    let stem = std::path::Path::new(&source.name)
        .file_stem()
        .unwrap_or_default();
    let description = source
        .text
        .lines()
        .find_map(|line| line.strip_prefix('"')?.strip_suffix('"'));
    GalleryEntry {
        file: source.name.clone(),
        title: stem.to_string_lossy().into(),
        description: description.unwrap_or_default().into(),
        text: source.text.clone(),
    }
}
