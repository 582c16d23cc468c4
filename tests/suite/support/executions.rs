//! Random executions in the `EXEC` notation. The unit tests use this file too.

use proptest::prelude::*;

#[derive(Clone, Debug)]
pub struct Access {
    pub writes: bool,
    pub location: usize,
    /// For a read, which of the location's values it takes.
    pub pick: usize,
    /// A barrier, or a dependency on the latest read.
    pub before: &'static str,
}

/// Accesses that are plain, or one transaction of this kind.
#[derive(Clone, Debug)]
pub struct Block {
    pub kind: Option<&'static str>,
    pub aborts: bool,
    pub accesses: Vec<Access>,
}

#[derive(Clone)]
pub struct Execution(pub Vec<Vec<Block>>);

pub fn executions() -> impl Strategy<Value = Execution> {
    let before =
        prop::sample::select(&["", "", "", "", "fence", "lwfence", "addr", "data", "ctrl"][..]);
    let access = (any::<bool>(), 0..2usize, 0..12usize, before).prop_map(
        |(writes, location, pick, before)| Access {
            writes,
            location,
            pick,
            before,
        },
    );
    let kind = prop::option::weighted(
        0.7,
        prop::sample::select(&["relaxed", "isolated", "undoable"][..]),
    );
    let block = (
        kind,
        prop::bool::weighted(0.3),
        prop::collection::vec(access, 1..=2),
    )
        .prop_map(|(kind, aborts, accesses)| Block {
            kind,
            aborts: aborts && kind.is_some(),
            accesses,
        });
    prop::collection::vec(prop::collection::vec(block, 1..=2), 2..=3)
        .prop_map(Execution)
        .prop_filter("small", |execution| execution.accesses().count() <= 7)
}

impl Execution {
    pub fn accesses(&self) -> impl Iterator<Item = &Access> {
        self.0.iter().flatten().flat_map(|block| &block.accesses)
    }

    /// Each write has a value of its own, so the text fixes `rf`. What `is_kept` rejects is left
    /// out, and the rest keep their values and their dependencies.
    pub fn text_of(&self, is_kept: impl Fn(&Block) -> bool) -> String {
        let mut text = "EXEC random\n".to_owned();
        let mut kinds = String::new();
        let mut written = [0, 0];
        let mut labels = 0;
        for (thread, blocks) in self.0.iter().enumerate() {
            text += &format!("Thread {}:", thread + 1);
            let mut latest_read = None;
            for (number, block) in blocks.iter().enumerate() {
                let mut words = String::new();
                for access in &block.accesses {
                    let writes = self
                        .accesses()
                        .filter(|other| other.writes && other.location == access.location);
                    written[access.location] += usize::from(access.writes);
                    let value = if access.writes {
                        written[access.location]
                    } else {
                        access.pick % (writes.count() + 1)
                    };
                    words += &match (access.before, latest_read) {
                        ("fence" | "lwfence", _) => format!(" {}", access.before),
                        ("data", _) if !access.writes => String::new(),
                        ("addr" | "data" | "ctrl", Some((label, true))) => {
                            format!(" {}@e{label}", access.before)
                        }
                        _ => String::new(),
                    };
                    labels += 1;
                    latest_read = if access.writes {
                        latest_read
                    } else {
                        Some((labels, is_kept(block)))
                    };
                    words += &format!(
                        " e{labels}:{}{}{value}",
                        if access.writes { 'W' } else { 'R' },
                        ['x', 'y'][access.location]
                    );
                }
                match block.kind {
                    _ if !is_kept(block) => {}
                    None => text += &words,
                    Some(kind) => {
                        text += &format!(
                            " B{thread}{number}:<{words} {}>",
                            if block.aborts { "abort" } else { "" }
                        );
                        kinds += &format!("kinds B{thread}{number}={kind}\n");
                    }
                }
            }
            text.push('\n');
        }
        text + &kinds
    }
}

impl std::fmt::Debug for Execution {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&self.text_of(|_| true))
    }
}
