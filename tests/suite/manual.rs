//! Checks the examples in the README and `docs/` against the program.
//!
//! Each `$` line in a `console` block is run, and must print the lines that follow it. A line `...`
//! stands for any number of lines.

use std::path::Path;

use crate::support::{Folder, ROOT, files};

fn matches_output(shown: &[&str], printed: &[&str]) -> bool {
    match shown.split_first() {
        None => printed.iter().all(|line| line.is_empty()),
        Some((&"...", rest)) => {
            (0..=printed.len()).any(|skipped| matches_output(rest, &printed[skipped..]))
        }
        Some((line, rest)) => printed.first() == Some(line) && matches_output(rest, &printed[1..]),
    }
}

fn pages() -> Vec<std::path::PathBuf> {
    files("docs", "md")
        .into_iter()
        .chain([Path::new(ROOT).join("README.md")])
        .collect()
}

#[test]
fn every_command_prints_what_is_shown() {
    let mut commands = 0;
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        let mut folder = Folder::new();
        for (label, block) in text
            .split("```")
            .skip(1)
            .step_by(2)
            .map(|block| block.split_once('\n').unwrap())
        {
            // A code block with a label such as `text name.litmus` defines a file that later
            // commands use.
            if let Some((_, name)) = label.split_once(' ') {
                folder = folder.with(name, block);
            }
            for run in format!("\n{block}")
                .split("\n$ ")
                .skip(1)
                .filter(|_| label == "console")
            {
                let lines: Vec<&str> = run.trim_end().lines().collect();
                let ran = folder.shell(&format!("{} 2>&1", lines[0]), "");
                assert!(
                    matches_output(&lines[1..], &ran.out.lines().collect::<Vec<_>>()),
                    "{page:?}\n$ {}\n{ran}",
                    lines[0]
                );
                assert!(
                    ran.status != Some(2) || run.contains("error"),
                    "{page:?}\n$ {}\n{ran}",
                    lines[0]
                );
                commands += 1;
            }
        }
    }
    assert!(commands > 20);
}

#[test]
fn every_link_leads_to_a_file() {
    for page in pages() {
        for link in std::fs::read_to_string(&page)
            .unwrap()
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split([')', '#']).next())
        {
            assert!(
                link.starts_with("http") || page.parent().unwrap().join(link).exists(),
                "{page:?}: {link}"
            );
        }
    }
}
