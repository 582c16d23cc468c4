//! The project's own tests and histories, which are embedded in the binary.

use std::sync::Arc;

use include_dir::{Dir, File, include_dir};
use serde::Serialize;

use crate::base::source::Source;

const ROOT: &str = "litmus";
static COLLECTION: Dir = include_dir!("$CARGO_MANIFEST_DIR/litmus");

/// Each with the start of its files' paths. The paper's sections have its own numbers.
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

const WITH_OWN_MODELS: [&str; 4] = ["lock-elision/", "c11/", "kernel/", "classic/"];

/// What the page opens with, unless it is given a file.
const FIRST: &str = "paper/4.3.5-lazy-initialization.litmus";

#[derive(Serialize)]
pub(crate) struct Topic {
    title: &'static str,
    /// Any other model would refuse its tests, or mislead.
    has_own_model: bool,
    exhibits: Vec<Exhibit>,
}

#[derive(Serialize)]
struct Exhibit {
    file: String,
    title: String,
    description: String,
    text: String,
}

fn source(file: &File) -> Arc<Source> {
    let name = format!("{ROOT}/{}", file.path().display());
    Arc::new(Source::plain(
        name,
        file.contents_utf8().unwrap_or_default(),
    ))
}

fn gather(folder: &Dir, sources: &mut Vec<Arc<Source>>) {
    sources.extend(folder.files().map(source));
    for inner in folder.dirs() {
        gather(inner, sources);
    }
}

pub(crate) fn sources() -> Vec<Arc<Source>> {
    let mut sources = Vec::new();
    gather(&COLLECTION, &mut sources);
    sources.sort_by(|first, second| first.name.cmp(&second.name));
    sources
}

pub(crate) fn first() -> Option<Arc<Source>> {
    COLLECTION.get_file(FIRST).map(source)
}

pub(crate) fn topics() -> Vec<Topic> {
    let sources = sources();
    let topic = |(title, start): (&'static str, &str)| {
        let has_own_model = WITH_OWN_MODELS
            .iter()
            .any(|folder| start.starts_with(folder));
        let start = format!("{ROOT}/{start}");
        let own = sources
            .iter()
            .filter(|source| source.name.starts_with(&start));
        Topic {
            title,
            has_own_model,
            exhibits: own.map(|source| exhibit(source)).collect(),
        }
    };
    TOPICS.into_iter().map(topic).collect()
}

fn exhibit(source: &Source) -> Exhibit {
    let stem = std::path::Path::new(&source.name)
        .file_stem()
        .unwrap_or_default();
    let description = source
        .text
        .lines()
        .find_map(|line| line.strip_prefix('"')?.strip_suffix('"'));
    Exhibit {
        file: source.name.clone(),
        title: stem.to_string_lossy().into(),
        description: description.unwrap_or_default().into(),
        text: source.text.clone(),
    }
}
