//! Encodes every execution with a given number of accesses as one formula.
//!
//! The accesses are numbered consecutively, thread after thread. There is a slot for a barrier
//! between any two accesses of a thread. The events of the symbolic execution are the accesses,
//! then the barrier slots, then one initial write for each possible location.

use super::SearchSpace;
use super::candidate::{Access, CandidateTest, TransactionMembership};
use super::cube::Cube;
use crate::base::deadline::StopReason;
use crate::execution::{Fate, Kind};
use crate::sat::{Assignment, Circuit, Lit, one_hot_literals, total_order};

/// A matrix of SAT literals, indexed by row and then by column.
pub(super) type LiteralTable = Vec<Vec<Lit>>;

/// The SAT literals that choose one execution among all those with `size` accesses. Every vector,
/// and the rows of every table, are indexed by access.
pub(super) struct ExecutionTemplate<'a> {
    pub space: &'a SearchSpace,
    pub access_count: usize,
    pub is_write: Vec<Lit>,
    /// For each access, whether it is an acquire read or a release write.
    pub is_acquire_or_release: Vec<Lit>,
    /// For each access, whether it is the write of a read-modify-write.
    pub is_rmw_write: Vec<Lit>,
    /// `barriers[a][b]` holds if the search space's barrier `b` comes directly before access `a`.
    pub barriers: LiteralTable,
    /// `location[a][l]` holds if access `a` is to location `l`.
    pub location: LiteralTable,
    pub same_thread: LiteralTable,
    pub same_location: LiteralTable,
    /// `addr[r][a]` holds if the address of access `a` depends on read `r`.
    pub addr: LiteralTable,
    /// `data[r][w]` holds if the value of write `w` depends on read `r`.
    pub data: LiteralTable,
    /// `branch[r][a]` holds if a branch on read `r` comes directly before access `a`.
    pub branch_before: LiteralTable,
    pub rf: LiteralTable,
    pub reads_initial: Vec<Lit>,
    pub co: LiteralTable,
    pub in_transaction: Vec<Lit>,
    pub same_transaction: LiteralTable,
    /// For each access, whether it is in a transaction that aborts.
    pub aborts: Vec<Lit>,
    /// `kind[a][k]` holds if access `a` is in a transaction of kind `k`.
    pub kind: LiteralTable,
}

fn literal_table(
    rows: usize,
    columns: usize,
    mut cell: impl FnMut(usize, usize) -> Lit,
) -> LiteralTable {
    (0..rows)
        .map(|row| (0..columns).map(|column| cell(row, column)).collect())
        .collect()
}

/// Returns a literal that the solver may set freely if all of `possible` hold, and that is false
/// otherwise.
fn free_literal_if(possible: impl IntoIterator<Item = Lit>, circuit: &mut Circuit) -> Lit {
    let choice = circuit.new_input();
    circuit.all(possible.into_iter().chain([choice]))
}

/// Builds a table of whether two accesses are in the same contiguous group, such as a thread or a
/// transaction. `linked[i]` joins access `i` to the previous access, and `own` is the diagonal.
fn same_group_table(linked: &[Lit], own: &[Lit], circuit: &mut Circuit) -> LiteralTable {
    literal_table(linked.len(), linked.len(), |a, b| {
        if a == b {
            own[a]
        } else {
            circuit.all(linked[a.min(b) + 1..=a.max(b)].iter().copied())
        }
    })
}

fn require_at_most(
    most: Option<usize>,
    lits: impl IntoIterator<Item = Lit>,
    circuit: &mut Circuit,
) {
    let lits: Vec<Lit> = lits.into_iter().collect();
    let Some(most) = most.filter(|&most| most < lits.len()) else {
        return;
    };
    let mut above = vec![Lit::FALSE; most + 1];
    for lit in lits {
        for count in (0..=most).rev() {
            let reaches = circuit.and(
                lit,
                count.checked_sub(1).map_or(Lit::TRUE, |fewer| above[fewer]),
            );
            above[count] = circuit.or(above[count], reaches);
        }
    }
    circuit.require(!above[most]);
}

impl<'a> ExecutionTemplate<'a> {
    pub fn new(
        size: usize,
        space: &'a SearchSpace,
        cube: &Cube,
        circuit: &mut Circuit,
    ) -> Result<Self, StopReason> {
        let each = |circuit: &mut Circuit, possible: &dyn Fn(usize) -> Vec<Lit>| {
            (0..size)
                .map(|at| free_literal_if(possible(at), circuit))
                .collect::<Vec<_>>()
        };
        let before = |lits: &[Lit], at: usize| {
            at.checked_sub(1)
                .map_or(Lit::FALSE, |earlier| lits[earlier])
        };
        let mut is_write = each(circuit, &|_| Vec::new());
        let mut continues_thread = each(circuit, &|at| vec![Lit::constant(at > 0)]);
        let choices = is_write.iter_mut().zip(&cube.is_write);
        for (choice, &fixed) in
            choices.chain(continues_thread.iter_mut().zip(&cube.continues_thread))
        {
            *choice = Lit::constant(fixed);
        }
        let same_thread = same_group_table(&continues_thread, &vec![Lit::TRUE; size], circuit);
        require_at_most(
            space.max_threads,
            continues_thread.iter().map(|&lit| !lit),
            circuit,
        );
        let (location, same_location) = Self::choose_locations(size, space, circuit);

        let in_transaction = each(circuit, &|_| vec![Lit::constant(space.has_transactions())]);
        let continues_transaction = each(circuit, &|at| {
            vec![
                continues_thread[at],
                in_transaction[at],
                before(&in_transaction, at),
            ]
        });
        for at in (0..size).filter(|_| space.one_transaction_per_thread) {
            circuit.require(in_transaction[at]);
            circuit.require_any([!continues_thread[at], continues_transaction[at]]);
        }
        let starts: Vec<Lit> = (0..size)
            .map(|at| circuit.and(in_transaction[at], !continues_transaction[at]))
            .collect();
        require_at_most(space.max_transactions, starts.iter().copied(), circuit);
        let (aborts, kind) =
            Self::choose_fates_and_kinds(space, &starts, &continues_transaction, circuit);

        let stays: Vec<Lit> = (0..size)
            .map(|at| {
                circuit.if_then_else(
                    in_transaction[at],
                    continues_transaction[at],
                    !before(&in_transaction, at),
                )
            })
            .collect();
        let is_pair = |at: usize| {
            vec![
                Lit::constant(space.allows_rmw),
                continues_thread[at],
                stays[at],
                is_write[at],
                !before(&is_write, at),
                same_location[at][at.saturating_sub(1)],
            ]
        };
        let is_rmw_write = each(circuit, &is_pair);
        let barriers = (0..size).map(|at| {
            let has_barrier = free_literal_if(
                [
                    Lit::constant(!space.barriers.is_empty()),
                    continues_thread[at],
                    !is_rmw_write[at],
                ],
                circuit,
            );
            one_hot_literals(space.barriers.len(), has_barrier, circuit)
        });
        let barriers = barriers.collect();
        let mut dependencies = |more: &dyn Fn(usize, usize) -> Lit| {
            literal_table(size, size, |from, to| {
                free_literal_if(
                    [
                        Lit::constant(space.allows_dependencies && from < to),
                        !is_write[from],
                        same_thread[from][to],
                        more(from, to),
                    ],
                    circuit,
                )
            })
        };
        let addr = dependencies(&|_, to| !is_rmw_write[to]);
        let branch = dependencies(&|_, to| !is_rmw_write[to]);
        let data = dependencies(&|from, to| {
            if from + 1 == to {
                !is_rmw_write[to]
            } else {
                Lit::TRUE
            }
        });
        let data = literal_table(size, size, |from, to| {
            circuit.and(data[from][to], is_write[to])
        });

        let sources: LiteralTable = (0..size)
            .map(|read| one_hot_literals(size, !is_write[read], circuit))
            .collect();
        for (read, write) in (0..size)
            .flat_map(|read| (0..size).map(move |write| (read, write)))
            .filter(|(read, write)| read != write)
        {
            let fits = circuit.and(is_write[write], same_location[read][write]);
            circuit.require_any([!sources[read][write], fits]);
        }
        let order = total_order(size, circuit)?;
        let template = Self {
            space,
            access_count: size,
            is_acquire_or_release: each(circuit, &|_| {
                vec![Lit::constant(space.allows_acquire_release)]
            }),
            rf: literal_table(size, size, |write, read| {
                if write == read {
                    Lit::FALSE
                } else {
                    sources[read][write]
                }
            }),
            reads_initial: (0..size).map(|read| sources[read][read]).collect(),
            co: literal_table(size, size, |a, b| {
                circuit.all([order[a][b], is_write[a], is_write[b], same_location[a][b]])
            }),
            same_transaction: same_group_table(&continues_transaction, &in_transaction, circuit),
            is_write,
            is_rmw_write,
            barriers,
            location,
            same_thread,
            same_location,
            addr,
            data,
            branch_before: branch,
            in_transaction,
            aborts,
            kind,
        };
        template.require_one_order_of_threads(circuit);
        Ok(template)
    }

    /// Creates the literals that choose a location for each access, with locations numbered in
    /// order of first appearance. Returns the values of the fields `location` and `same_location`.
    fn choose_locations(
        size: usize,
        space: &SearchSpace,
        circuit: &mut Circuit,
    ) -> (LiteralTable, LiteralTable) {
        let count = space.max_locations.map_or(size, |most| most.clamp(1, size));
        let mut location = LiteralTable::new();
        for at in 0..size {
            let mut options = one_hot_literals(count.min(at + 1), Lit::TRUE, circuit);
            for (number, &chosen) in options.iter().enumerate().skip(1) {
                circuit.require_any(
                    location
                        .iter()
                        .map(|earlier: &Vec<Lit>| earlier[number - 1])
                        .chain([!chosen]),
                );
            }
            options.resize(count, Lit::FALSE);
            location.push(options);
        }
        let same = literal_table(size, size, |a, b| {
            let both: Vec<Lit> = (0..count)
                .map(|number| circuit.and(location[a][number], location[b][number]))
                .collect();
            if a == b { Lit::TRUE } else { circuit.any(both) }
        });
        (location, same)
    }

    /// Creates the literals that choose each transaction's kind and whether it aborts. Returns the
    /// values of the fields `aborts` and `kind`.
    fn choose_fates_and_kinds(
        space: &SearchSpace,
        starts: &[Lit],
        continues_transaction: &[Lit],
        circuit: &mut Circuit,
    ) -> (Vec<Lit>, LiteralTable) {
        let options: Vec<(Fate, Kind)> = space
            .fates
            .iter()
            .flat_map(|&fate| {
                space
                    .kinds_for_fate(fate)
                    .into_iter()
                    .map(move |kind| (fate, kind))
            })
            .collect();
        let mut taken = vec![Lit::FALSE; options.len()];
        let each =
            starts
                .iter()
                .zip(continues_transaction)
                .map(|(&starts, &continues_transaction)| {
                    for (taken, fresh) in
                        taken
                            .iter_mut()
                            .zip(one_hot_literals(options.len(), starts, circuit))
                    {
                        let inherited = circuit.and(continues_transaction, *taken);
                        *taken = circuit.or(fresh, inherited);
                    }
                    let mut any = |wanted: &dyn Fn(Fate, Kind) -> bool| {
                        circuit.any(
                            options
                                .iter()
                                .zip(&taken)
                                .filter(|(o, _)| wanted(o.0, o.1))
                                .map(|(_, &lit)| lit),
                        )
                    };
                    (
                        any(&|fate, _| fate == Fate::Aborted),
                        Kind::ALL
                            .map(|wanted| any(&|_, kind| kind == wanted))
                            .to_vec(),
                    )
                });
        each.unzip()
    }

    /// Returns a literal that holds if `write` is a write that is not aborted, and is followed in
    /// `co` only by aborted writes among `others`.
    pub fn is_final_write(
        &self,
        write: usize,
        others: impl Iterator<Item = usize>,
        circuit: &mut Circuit,
    ) -> Lit {
        let unbeaten: Vec<Lit> = others
            .map(|other| !circuit.and(self.co[write][other], !self.aborts[other]))
            .collect();
        circuit.all(
            unbeaten
                .into_iter()
                .chain([self.is_write[write], !self.aborts[write]]),
        )
    }

    /// Decodes `assignment` into a test that asks for the chosen execution's outcome. Also returns
    /// the literals that identify the execution, so that it can be excluded.
    pub fn decode(&self, assignment: &mut Assignment) -> (CandidateTest, Vec<Lit>) {
        let size = self.access_count;
        let mut identity = Vec::new();
        let mut ask = |lit: Lit| {
            let holds = assignment.holds(lit);
            identity.push(lit.negated_unless(holds));
            holds
        };
        let mut accesses: Vec<Access> = Vec::new();
        for at in 0..size {
            let mut sources = |table: &LiteralTable| {
                (0..size)
                    .filter(|&from| ask(table[from][at]))
                    .collect::<std::collections::BTreeSet<_>>()
            };
            let address_dependencies = sources(&self.addr);
            let data_dependencies = sources(&self.data);
            let branches_on = sources(&self.branch_before);
            let source = sources(&self.rf).pop_first();
            let transaction = Kind::ALL
                .into_iter()
                .zip(&self.kind[at])
                .filter(|&(_, &lit)| ask(lit))
                .last()
                .map(|(kind, _)| TransactionMembership {
                    kind,
                    fate: if ask(self.aborts[at]) {
                        Fate::Aborted
                    } else {
                        Fate::Committed
                    },
                    continues_transaction: at > 0 && ask(self.same_transaction[at - 1][at]),
                });
            accesses.push(Access {
                thread: accesses.last().map_or(0, |last| {
                    last.thread + usize::from(!ask(self.same_thread[at - 1][at]))
                }),
                is_write: ask(self.is_write[at]),
                location: self.location[at]
                    .iter()
                    .position(|&lit| ask(lit))
                    .unwrap_or(0),
                is_final_write: false,
                is_acquire_or_release: ask(self.is_acquire_or_release[at]),
                is_rmw_write: ask(self.is_rmw_write[at]),
                barrier: self
                    .space
                    .barriers
                    .iter()
                    .zip(&self.barriers[at])
                    .find(|&(_, &lit)| ask(lit))
                    .map(|(&barrier, _)| barrier),
                reads_from: source,
                address_dependencies,
                data_dependencies,
                branches_on,
                transaction,
            });
        }
        for at in 0..size {
            let survives = |access: &Access| {
                access.is_write && !access.is_aborted() && access.location == accesses[at].location
            };
            let rivals: Vec<usize> = (0..size)
                .filter(|&other| other != at && survives(&accesses[other]))
                .collect();
            accesses[at].is_final_write = survives(&accesses[at])
                && !rivals.is_empty()
                && rivals.iter().all(|&other| ask(self.co[other][at]));
        }
        (CandidateTest(accesses), identity)
    }

    /// Returns a literal that holds if access `at`, and any barrier directly before it, has a
    /// control dependency on `read`.
    pub fn has_control_dependency(&self, read: usize, at: usize, circuit: &mut Circuit) -> Lit {
        let reaches = |branch: usize| {
            let in_scope = circuit.or(
                !self.aborts[branch - 1],
                self.same_transaction[branch - 1][at],
            );
            circuit.all([
                self.branch_before[read][branch],
                self.same_thread[read][at],
                in_scope,
            ])
        };
        let branches: Vec<Lit> = (read + 1..=at).map(reaches).collect();
        circuit.any(branches)
    }
}
