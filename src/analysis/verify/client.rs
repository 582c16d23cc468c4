//! Enumerates the client programs that an STM is verified on: straight-line threads of reads and
//! writes.
//!
//! Each write has a unique value and each read its own register, so a final state shows what every
//! read saw. Programs that differ only in the names of threads and locations are listed once.

use std::fmt::Write;

use itertools::Itertools;

use crate::execution::Kind;

const LOCATION_NAMES: [&str; 6] = ["x", "y", "z", "u", "v", "w"];

/// Whether a client program of an STM has only transactional accesses, or non-transactional
/// accesses too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum ClientClass {
    /// Every access of the client program is in a transaction.
    Transactional,
    /// The client program has both transactional and non-transactional accesses.
    Mixed,
}

/// The maximum numbers of accesses, threads and locations in the client programs that an STM is
/// verified on.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub(crate) struct ClientBounds {
    pub accesses: usize,
    pub threads: usize,
    pub locations: usize,
}

/// Whether an access of a client program starts a transaction, continues one, or is outside any.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum TransactionPosition {
    /// The access is the first of a transaction.
    Opens,
    /// The access is in the same transaction as the previous access.
    Continues,
    /// The access is outside any transaction.
    Plain,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Access {
    position: TransactionPosition,
    is_write: bool,
    location: usize,
}

/// A small straight-line program on which a TM implementation is tried.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Client {
    threads: Vec<Vec<Access>>,
}

/// The source of a client program as a `TM` test without a final condition, and the names of its
/// locations, transactions and registers.
pub(super) struct ClientSource {
    /// The text of the test from its initial state to the end of its last thread.
    pub code: String,
    pub locations: Vec<&'static str>,
    pub transactions: Vec<String>,
    /// The name of each register, such as `0:r1`, with the name of the transaction that sets it, if
    /// any.
    pub registers: Vec<(String, Option<String>)>,
}

impl ClientBounds {
    pub const MAX_ACCESSES: usize = LOCATION_NAMES.len();

    /// Returns the client programs of `class` with exactly `size` accesses, those with the fewest
    /// transactions first.
    pub(super) fn clients_of_size(self, class: ClientClass, size: usize) -> Vec<Client> {
        let mut all = Vec::new();
        self.visit_extensions(
            &mut Client {
                threads: Vec::new(),
            },
            size,
            &mut |client| {
                if client.class() == Some(class) && client.is_canonical() {
                    all.push(client.clone());
                }
            },
        );
        all.sort_by_key(|client| (client.transaction_count(), client.threads.len() == 1));
        all
    }

    /// Calls `visit` on every program that results from appending `more` accesses to `client`.
    fn visit_extensions(self, client: &mut Client, more: usize, visit: &mut impl FnMut(&Client)) {
        if more == 0 {
            return visit(client);
        }
        if !client.threads.is_empty() {
            self.visit_extensions_of_last_thread(client, more, visit);
        }
        if client.threads.len() < self.threads {
            client.threads.push(Vec::new());
            self.visit_extensions_of_last_thread(client, more, visit);
            client.threads.pop();
        }
    }

    fn visit_extensions_of_last_thread(
        self,
        client: &mut Client,
        more: usize,
        visit: &mut impl FnMut(&Client),
    ) {
        let thread = client.threads.len() - 1;
        let is_open = client.threads[thread]
            .last()
            .is_some_and(|last| last.position != TransactionPosition::Plain);
        let positions = [
            TransactionPosition::Continues,
            TransactionPosition::Opens,
            TransactionPosition::Plain,
        ]
        .into_iter();
        let positions =
            positions.filter(|&position| is_open || position != TransactionPosition::Continues);
        let locations = 0..self.locations.min(client.location_count() + 1);
        for (position, is_write, location) in
            itertools::iproduct!(positions, [true, false], locations)
        {
            client.threads[thread].push(Access {
                position,
                is_write,
                location,
            });
            self.visit_extensions(client, more - 1, visit);
            client.threads[thread].pop();
        }
    }
}

impl Client {
    fn accesses(&self) -> impl Iterator<Item = &Access> {
        self.threads.iter().flatten()
    }

    pub fn access_count(&self) -> usize {
        self.accesses().count()
    }

    pub fn thread_count(&self) -> usize {
        self.threads.len()
    }

    fn location_count(&self) -> usize {
        self.accesses()
            .map(|access| access.location + 1)
            .max()
            .unwrap_or(0)
    }

    pub fn transaction_count(&self) -> usize {
        self.accesses()
            .filter(|access| access.position == TransactionPosition::Opens)
            .count()
    }

    /// Returns whether the program is purely transactional or also has non-transactional accesses,
    /// or `None` if it has no transaction.
    fn class(&self) -> Option<ClientClass> {
        let is_mixed = self
            .accesses()
            .any(|access| access.position == TransactionPosition::Plain);
        let class = if is_mixed {
            ClientClass::Mixed
        } else {
            ClientClass::Transactional
        };
        (self.transaction_count() > 0).then_some(class)
    }

    /// Returns, for each thread, the number of writing transactions in the other threads.
    pub fn writers_in_other_threads(&self) -> Vec<usize> {
        let writers = |thread: &Vec<Access>| {
            let is_writer = |part: &&[Access]| {
                part[0].position == TransactionPosition::Opens
                    && part.iter().any(|access| access.is_write)
            };
            transactions_and_plain_accesses(thread)
                .filter(is_writer)
                .count()
        };
        let all: usize = self.threads.iter().map(writers).sum();
        self.threads.iter().map(|own| all - writers(own)).collect()
    }

    /// Returns whether the program is the lexicographically least of those that differ only in the
    /// names of threads and locations.
    fn is_canonical(&self) -> bool {
        let mut orders = self.threads.iter().permutations(self.threads.len());
        orders.all(|order| *self <= Client::with_canonical_locations(&order))
    }

    /// Builds a client program from `threads`, with locations renumbered in order of first
    /// appearance.
    fn with_canonical_locations(threads: &[&Vec<Access>]) -> Client {
        let order = threads
            .iter()
            .copied()
            .flatten()
            .map(|access| access.location)
            .unique()
            .collect_vec();
        let rename = |access: &Access| Access {
            location: order
                .iter()
                .take_while(|&&other| other != access.location)
                .count(),
            ..*access
        };
        Client {
            threads: threads
                .iter()
                .map(|thread| thread.iter().map(rename).collect())
                .collect(),
        }
    }

    /// Formats the client program on one line, as in `<Wx Wy abort> | Rx`. The transactions whose
    /// indices are in `aborting` end in `abort`.
    pub fn one_line_summary(&self, aborting: &[usize]) -> String {
        let word = |access: &Access| {
            format!(
                "{}{}",
                if access.is_write { "W" } else { "R" },
                LOCATION_NAMES[access.location]
            )
        };
        let mut transactions = 0..;
        let mut part_text = |part: &[Access]| {
            let words = part.iter().map(word).join(" ");
            if part[0].position == TransactionPosition::Plain {
                return words;
            }
            let aborts = transactions
                .next()
                .is_some_and(|index| aborting.contains(&index));
            format!("<{words}{}>", if aborts { " abort" } else { "" })
        };
        self.threads
            .iter()
            .map(|thread| {
                transactions_and_plain_accesses(thread)
                    .map(&mut part_text)
                    .join(" ")
            })
            .join(" | ")
    }

    /// Writes the client program as the source of a `TM` test. The transactions whose indices are
    /// in `aborting` end in `abort`.
    pub fn to_source(&self, kind: Option<Kind>, aborting: &[usize]) -> ClientSource {
        let locations = LOCATION_NAMES[..self.location_count()].to_vec();
        let initial = locations.iter().map(|name| format!("{name}=0;")).join(" ");
        let mut source = ClientSource {
            code: format!("{{ {initial} }}\n"),
            locations,
            transactions: Vec::new(),
            registers: Vec::new(),
        };
        let kind = kind.map(|kind| format!(" {kind}")).unwrap_or_default();
        let mut values = 1..;
        for (number, thread) in self.threads.iter().enumerate() {
            let _ = write!(source.code, "P{number} {{");
            for part in transactions_and_plain_accesses(thread) {
                if part[0].position == TransactionPosition::Plain {
                    source.add_access(part[0], number, None, &mut values);
                    continue;
                }
                let index = source.transactions.len();
                let name = ('A'..).nth(index).map(String::from).unwrap_or_default();
                let _ = write!(source.code, " atomic {name}{kind} {{");
                for &access in part {
                    source.add_access(access, number, Some(name.clone()), &mut values);
                }
                source.code += if aborting.contains(&index) {
                    " abort; }"
                } else {
                    " }"
                };
                source.transactions.push(name);
            }
            source.code += " }\n";
        }
        source
    }
}

/// Splits `thread` into one slice for each transaction and one for each plain access.
fn transactions_and_plain_accesses(thread: &[Access]) -> impl Iterator<Item = &[Access]> {
    thread.chunk_by(|_, next| next.position == TransactionPosition::Continues)
}

impl ClientSource {
    fn add_access(
        &mut self,
        access: Access,
        thread: usize,
        transaction: Option<String>,
        values: &mut impl Iterator<Item = u32>,
    ) {
        let location = LOCATION_NAMES[access.location];
        if access.is_write {
            let _ = write!(
                self.code,
                " *{location} = {};",
                values.next().unwrap_or_default()
            );
        } else {
            let register = format!("r{}", self.registers.len() + 1);
            let _ = write!(self.code, " {register} = *{location};");
            self.registers
                .push((format!("{thread}:{register}"), transaction));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn each_client_is_listed_once_up_to_the_names_of_threads_and_locations() {
        let space = ClientBounds {
            accesses: 4,
            threads: 3,
            locations: 2,
        };
        // Count the programs of two accesses. With one thread, there are one or two transactions,
        // one or two locations, and four read/write patterns. With two threads, there are three
        // unordered patterns, on one or two locations.
        assert_eq!(
            space.clients_of_size(ClientClass::Transactional, 2).len(),
            2 * 2 * 4 + 3 * 2
        );
        let listed = [ClientClass::Transactional, ClientClass::Mixed]
            .map(|class| space.clients_of_size(class, 4))
            .concat();
        let listed: BTreeSet<Client> = listed.into_iter().collect();
        space.visit_extensions(
            &mut Client {
                threads: Vec::new(),
            },
            4,
            &mut |client| {
                let orders = client.threads.iter().permutations(client.threads.len());
                let images: BTreeSet<Client> = orders
                    .map(|order| Client::with_canonical_locations(&order))
                    .collect();
                assert_eq!(
                    images.intersection(&listed).count(),
                    usize::from(client.transaction_count() > 0)
                );
            },
        );
    }
}
