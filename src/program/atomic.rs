//! Lowers read-modify-writes and exclusive accesses to the common instruction set.
//!
//! The lowering only tags the events and pairs them by `rmw`; it is up to a model to require
//! atomicity. Where hardware may do either of two things, such as fail a store-exclusive or let it
//! succeed, a nondeterministic choice keeps both possible.

use super::code::ExclusiveMonitor;
use super::{Access, AccessGrouping, Expr, Op, Reg, ThreadCodeBuilder};
use crate::execution::{Tag, Tags};

/// What a compare-and-swap does to memory when the value read is not the expected value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CasFailureEffect {
    OnlyReads,
    WritesBack,
    /// A failed swap may or may not write the old value back. A successful swap may also forward
    /// its result from the expected value, as on Arm.
    MayWriteBack,
}

pub(crate) struct CompareAndSwap {
    /// The read that the compare-and-swap performs. For a register pair, as in `CASP`, it is the
    /// read of the first half, and the second half follows in memory.
    pub read: Access,
    pub write_tags: Tags,
    /// The expected value and the new value: one entry, or two for a compare-and-swap of a register
    /// pair.
    pub expected_and_new_values: Vec<(Expr, Expr)>,
    pub on_failure: CasFailureEffect,
}

impl Access {
    /// Returns the access for half `index` of a register-pair load or store that starts at this
    /// access. `first` says how the first half is related to the access emitted before it.
    pub fn register_pair_half(&self, index: usize, first: AccessGrouping) -> Access {
        let address = self.address.clone() + index as u64 * u64::from(self.length);
        Access {
            address,
            grouping: if index == 0 {
                first
            } else {
                AccessGrouping::Beside
            },
            ..self.clone()
        }
    }

    /// Returns the access for half `index` of a register-pair load or store that starts at this
    /// access and is single-copy atomic as a whole.
    pub fn atomic_register_pair_half(&self, index: usize, first: AccessGrouping) -> Access {
        self.register_pair_half(index, first)
            .with_grouping(if index == 0 {
                first
            } else {
                AccessGrouping::Together
            })
    }

    fn with_reservation_tags(self) -> Access {
        Access {
            tags: self.tags | Tag::Exclusive | Tag::Reserving,
            ..self
        }
    }

    fn with_exclusive_tag(self) -> Access {
        Access {
            tags: self.tags | Tag::Exclusive,
            ..self
        }
    }
}

impl ThreadCodeBuilder {
    /// Emits a read-modify-write that replaces a value `v` with `update(v)`, and returns the old
    /// value.
    pub fn emit_rmw(
        &mut self,
        read: Access,
        write_tags: Tags,
        joins: AccessGrouping,
        update: impl FnOnce(Expr) -> Expr,
    ) -> Expr {
        self.emit_rmw_with_code(read, write_tags, joins, |_, old| update(old))
    }

    /// Emits a read-modify-write whose `update` may emit code of its own, and returns the old
    /// value.
    pub fn emit_rmw_with_code(
        &mut self,
        read: Access,
        write_tags: Tags,
        joins: AccessGrouping,
        update: impl FnOnce(&mut Self, Expr) -> Expr,
    ) -> Expr {
        let write = Access {
            tags: write_tags,
            grouping: joins,
            ..read.clone()
        }
        .with_exclusive_tag();
        let old = self.load(read.with_exclusive_tag());
        let value = update(self, old.into());
        self.emit(Op::Store {
            value,
            access: write,
            when: None,
            pairs_with: Some(old),
            status: None,
        });
        old.into()
    }

    /// Emits one atomic read-modify-write of both halves of a register pair, and returns their old
    /// values. `update` receives the index and the old value of a half.
    pub fn emit_register_pair_rmw(
        &mut self,
        read: Access,
        write_tags: Tags,
        update: impl Fn(usize, Expr) -> Expr,
    ) -> Vec<Expr> {
        let write = Access {
            tags: write_tags,
            ..read.clone()
        }
        .with_exclusive_tag();
        let read = read.with_exclusive_tag();
        let old = [0, 1]
            .map(|index| self.load(read.atomic_register_pair_half(index, AccessGrouping::Nothing)));
        for (index, old) in old.into_iter().enumerate() {
            self.emit(Op::Store {
                value: update(index, old.into()),
                access: write.atomic_register_pair_half(index, AccessGrouping::After),
                when: None,
                pairs_with: Some(old),
                status: None,
            });
        }
        old.map(Expr::from).into()
    }

    /// Emits a compare-and-swap, and returns the old value, or the two old values for a register
    /// pair.
    pub fn compare_and_swap(&mut self, swap: CompareAndSwap) -> Vec<Expr> {
        let CompareAndSwap {
            read,
            write_tags,
            expected_and_new_values: halves,
            on_failure,
        } = swap;
        let read = read.with_exclusive_tag();
        let old: Vec<Reg> = (0..halves.len())
            .map(|index| self.load(read.atomic_register_pair_half(index, AccessGrouping::Nothing)))
            .collect();
        let matches = old
            .iter()
            .zip(&halves)
            .map(|(&old, (expected, _))| Expr::from(old).equals(expected.clone()));
        let equal = self.evaluate_into_scratch(matches.fold(Expr::Const(1), |all, one| all & one));
        let when = self.cas_write_condition(&equal, on_failure);
        let write = Access {
            tags: write_tags,
            ..read
        }
        .with_exclusive_tag();
        for (index, (_, new)) in halves.iter().enumerate() {
            let value = equal
                .clone()
                .select(new.clone(), Expr::from(old[index]).without_dependencies());
            let access = write.atomic_register_pair_half(index, AccessGrouping::After);
            self.emit(Op::Store {
                value,
                access,
                when: when.clone(),
                pairs_with: Some(old[index]),
                status: None,
            });
        }
        if on_failure != CasFailureEffect::MayWriteBack {
            return old.into_iter().map(Expr::from).collect();
        }
        self.swap_results_with_forwarding(old, halves, equal)
    }

    /// Returns the condition under which a compare-and-swap writes, or `None` if it always writes.
    fn cas_write_condition(&mut self, equal: &Expr, on_failure: CasFailureEffect) -> Option<Expr> {
        match on_failure {
            CasFailureEffect::OnlyReads => Some(equal.clone()),
            CasFailureEffect::WritesBack => None,
            CasFailureEffect::MayWriteBack => {
                Some(equal.clone() | self.emit_choice(equal.clone().equals_zero()))
            }
        }
    }

    /// Returns the results of a compare-and-swap: the values read or, nondeterministically on
    /// success, the expected values. The expected values depend on the reads only through the
    /// comparison (Arm's pick dependency).
    fn swap_results_with_forwarding(
        &mut self,
        old: Vec<Reg>,
        halves: Vec<(Expr, Expr)>,
        equal: Expr,
    ) -> Vec<Expr> {
        let forwarded = self.emit_choice(equal.clone());
        let mut results = Vec::new();
        for (old, (expected, _)) in old.into_iter().zip(halves) {
            let picked = equal.clone().select(expected.clone(), expected);
            results.push(self.evaluate_into_scratch(forwarded.clone().select(picked, old)));
        }
        results
    }

    fn monitor_registers(&mut self) -> ExclusiveMonitor {
        let monitor = self.exclusive_monitor.unwrap_or_else(|| ExclusiveMonitor {
            reservation_register: self.allocate_unrestored_register(),
            loaded_value_registers: [
                self.allocate_unrestored_register(),
                self.allocate_unrestored_register(),
            ],
        });
        *self.exclusive_monitor.insert(monitor)
    }

    /// Encodes the address and size of an exclusive access as one word for the exclusive monitor,
    /// because a store-exclusive must match its load in both.
    fn reservation_key(access: &Access, halves: usize) -> Expr {
        access.address.clone().without_dependencies()
            | (halves as u64 * u64::from(access.length)) << 56
    }

    pub fn clear_monitor(&mut self) {
        let reserved = self.monitor_registers().reservation_register;
        self.assign(reserved, 0);
    }

    pub fn load_exclusive(&mut self, access: Access, halves: usize) -> Vec<Expr> {
        let ExclusiveMonitor {
            reservation_register: reserved,
            loaded_value_registers: reads,
        } = self.monitor_registers();
        let access = access.with_reservation_tags();
        for (index, &into) in reads.iter().enumerate().take(halves) {
            self.emit(Op::Load {
                into,
                access: access.atomic_register_pair_half(index, AccessGrouping::Nothing),
            });
        }
        self.assign(reserved, Self::reservation_key(&access, halves));
        reads.into_iter().take(halves).map(Expr::from).collect()
    }

    /// Emits a store-exclusive, and returns an expression that is 1 on success. If `status_depends`
    /// is set, the result depends on the write, as on RISC-V.
    pub fn store_exclusive(
        &mut self,
        access: Access,
        values: Vec<Expr>,
        status_depends: bool,
    ) -> Expr {
        let ExclusiveMonitor {
            reservation_register: reserved,
            loaded_value_registers: reads,
        } = self.monitor_registers();
        let access = access.with_reservation_tags();
        let success = self.allocate_scratch();
        let when = Expr::from(reserved).equals(Self::reservation_key(&access, values.len()));
        self.emit(Op::Choose {
            into: success,
            when,
        });
        for (index, (value, read)) in values.into_iter().zip(reads).enumerate() {
            let access = access.atomic_register_pair_half(index, AccessGrouping::Nothing);
            let status = status_depends.then_some(success);
            self.emit(Op::Store {
                value,
                access,
                when: Some(success.into()),
                pairs_with: Some(read),
                status,
            });
        }
        self.clear_monitor();
        success.into()
    }
}
