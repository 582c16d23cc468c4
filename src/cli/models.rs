//! `liftmus models`: lists the built-in models, or prints one of them.

use super::output::{Output, Status};
use crate::api::Model;
use crate::base::error::Error;
use crate::base::text::table;
use crate::cat::{Builtin, ModelGroup, library_text};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The model to print, or a built-in file that models include, such as prelude.cat
    name: Option<String>,
}

pub(super) fn main(arguments: &Arguments, output: &mut Output) -> Result<Status, Error> {
    match &arguments.name {
        Some(name) => {
            output.print(library_text(name).ok_or_else(|| Model::unknown_name_error(name))?)
        }
        None => {
            for group in ModelGroup::ALL {
                let row = |model: Builtin| vec![model.name().into(), model.title().into()];
                let rows: Vec<_> = group.members().map(row).collect();
                output.print(&format!("{}\n{}", group.name(), table("  ", &rows)));
            }
        }
    }
    Ok(Status::Done)
}
