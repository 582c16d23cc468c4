//! Implements the commands of the `explore` shell that need no loaded test: help, glossary terms
//! and examples.

use std::path::Path;
use std::sync::Arc;

use itertools::Itertools;

use super::verb::Verb;
use crate::base::error::Error;
use crate::base::files::FileSystem;
use crate::base::source::Source;
use crate::base::syntax::closest_spelling;
use crate::base::text::table;
use crate::report::glossary::{self, TERMS};
use crate::session::gallery::{self, GalleryEntry};

const ONE_LINE_TEST_HINT: &str =
    "A line such as `Wx1 Ry0 | Wy1 Rx0` or `r1(x,0) w2(x,1) c2 c1` starts a new test or history.\n";

/// Returns the help on `topic`, or the list of commands if it is empty. A word that is both a
/// command and a term, such as `witness`, gets both entries.
pub(super) fn help(topic: &str) -> Result<String, Error> {
    let row = |(term, meaning): (&str, &str)| vec![term.to_owned(), meaning.to_owned()];
    match topic {
        "" => return Ok(Verb::help(None) + ONE_LINE_TEST_HINT),
        "terms" => return Ok(table("  ", &TERMS.iter().copied().map(row).collect_vec())),
        _ => {}
    }
    let usage = Verb::named(topic).ok().map(|verb| Verb::help(Some(verb)));
    let meaning = glossary::look_up(topic).map(|entry| table("  ", &[row(entry)]));
    if usage.is_some() || meaning.is_some() {
        return Ok(usage.into_iter().chain(meaning).collect());
    }
    let known = Verb::names().chain(TERMS.iter().map(|&(term, _)| term));
    let help = match closest_spelling(topic, known) {
        Some(similar) => format!("did you mean `{similar}`?"),
        None => "`help` lists the commands, and `help terms` the terms".into(),
    };
    Err(Error::usage(format!("there is no command or term `{topic}`")).with_help(help))
}

/// Lists the built-in examples whose topic, title or description mentions `word`.
pub(super) fn examples(word: &str) -> Result<String, Error> {
    let wanted = word.to_lowercase();
    let mut out = String::new();
    for topic in gallery::topics() {
        let mentions = |own: &&GalleryEntry| {
            let text = format!("{} {} {}", topic.title, own.title, own.description);
            text.to_lowercase().contains(&wanted)
        };
        let row = |own: &GalleryEntry| vec![own.title.clone(), own.description.clone()];
        let rows = topic
            .exhibits
            .iter()
            .filter(mentions)
            .map(row)
            .collect_vec();
        if !rows.is_empty() {
            out += &format!("{}\n{}", topic.title, table("  ", &rows));
        }
    }
    if out.is_empty() {
        return Err(Error::usage(format!("no example mentions `{word}`")));
    }
    Ok(out + "`load NAME` takes one. The start of a name, such as 3.3, will do.\n")
}

/// Returns the source that `load name` means: the file `name` if it exists, or else the built-in
/// example of that name.
pub(super) fn find_file_or_example(name: &str) -> Result<Arc<Source>, Error> {
    let path = Path::new(name);
    let examples = if path.is_file() {
        Vec::new()
    } else {
        gallery::find_examples_by_name(name)
    };
    match &examples[..] {
        [] => Source::open(&FileSystem::Disk, path),
        [only] => Ok(only.clone()),
        several => {
            let names = several.iter().map(|own| gallery::full_name(own)).join(", ");
            Err(
                Error::usage(format!("several examples are called `{name}`"))
                    .with_help(format!("load one of {names}")),
            )
        }
    }
}
