//! `liftmus completions` and `liftmus man`: generate shell completions and the manual page from the
//! definition of the command line.

use clap_mangen::Man;

use super::output::{Output, Status};
use crate::base::error::Error;

pub(super) fn completions(
    mut command: clap::Command,
    shell: clap_complete::Shell,
    output: &mut Output,
) -> Result<Status, Error> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "liftmus", &mut script);
    output.print(&String::from_utf8_lossy(&script));
    Ok(Status::Done)
}

/// Prints the manual as one roff page, with a section for each subcommand.
pub(super) fn manual(command: clap::Command, output: &mut Output) -> Result<Status, Error> {
    let mut command = command.disable_help_subcommand(true);
    let mut page = Vec::new();
    command.build();
    let rendered = Man::new(command.clone())
        .render(&mut page)
        .and_then(|()| render_subcommands(&command, &mut page));
    rendered.map_err(|cause| Error::io("the manual page", &cause))?;
    output.print(&String::from_utf8_lossy(&page));
    Ok(Status::Done)
}

fn render_subcommands(command: &clap::Command, page: &mut Vec<u8>) -> std::io::Result<()> {
    for inner in command.get_subcommands() {
        let man = Man::new(inner.clone());
        let mut section = Vec::new();
        man.render_description_section(&mut section)?;
        man.render_synopsis_section(&mut section)?;
        man.render_options_section(&mut section)?;
        let title = format!(
            ".SH \"{}\"",
            inner
                .get_bin_name()
                .unwrap_or(inner.get_name())
                .to_uppercase()
        );
        page.extend(
            String::from_utf8_lossy(&section)
                .replace(".SH ", ".SS ")
                .replace(".SS DESCRIPTION", &title)
                .bytes(),
        );
        render_subcommands(inner, page)?;
    }
    Ok(())
}
