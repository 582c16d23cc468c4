//! Lowers the built-in functions of `TM`: ordered loads and stores, and read-modify-writes.

use super::state::Lowering;
use super::target::FenceOrOrderingKind;
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::source::Span;
use crate::base::syntax::closest_spelling;
use crate::base::text::count_with_noun;
use crate::execution::Tags;
use crate::program::{
    Access, AccessGrouping, CasFailureEffect, CompareAndSwap, Expr, Memory, Ordering,
};

/// Returns the function by which the read-modify-write `name` computes the value to write from the
/// value read and its argument.
fn rmw_function_by_name(name: &str) -> Option<fn(Expr, Expr) -> Expr> {
    Some(match name {
        "swap" => |_, value| value,
        "fetch_add" => |old, value| old + value,
        "fetch_sub" => |old, value| old - value,
        "fetch_and" => |old, value| old & value,
        "fetch_or" => |old, value| old | value,
        "fetch_xor" => |old, value| old ^ value,
        "fetch_min" => |old, value| {
            old.clone()
                .less_signed(value.clone())
                .select_with_data_dependency(old, value)
        },
        "fetch_max" => |old, value| {
            old.clone()
                .less_signed(value.clone())
                .select_with_data_dependency(value, old)
        },
        _ => return None,
    })
}

pub(crate) fn is_builtin(name: &str) -> bool {
    let lower = name.to_ascii_lowercase();
    let (base, _) = MemoryOrderSuffix::split(&lower);
    matches!(base, "load" | "store" | "cas") || rmw_function_by_name(base).is_some()
}

/// Returns the acquire and release orderings that a built-in function's `name` asks for by a suffix
/// such as `_acq_rel`.
pub(crate) fn orderings_from_name_suffix(name: &str) -> impl Iterator<Item = Ordering> + use<> {
    let (_, order) = MemoryOrderSuffix::split(&name.to_ascii_lowercase());
    let acquire = order.acquire.then_some(Ordering::Acquire);
    acquire
        .into_iter()
        .chain(order.release.then_some(Ordering::Release))
}

impl Lowering<'_, '_> {
    pub fn call_builtin(&mut self, name: &str, span: Span, values: &[Expr]) -> ParseResult<Expr> {
        let lower = name.to_ascii_lowercase();
        let (base, order) = MemoryOrderSuffix::split(&lower);
        if let Some(result) = self.call_stm_builtin(&lower, span, values)? {
            return Ok(result);
        }
        let keeps = |ordering| {
            !self.is_fence_or_ordering_omitted(FenceOrOrderingKind::Ordering(ordering), span)
        };
        let write_tags = Tags::RELEASE.when(order.release && keeps(Ordering::Release));
        let read_tags = Tags::ACQUIRE.when(order.acquire && keeps(Ordering::Acquire));
        let read = |address: &Expr| Access::new(address.clone(), 1, read_tags);
        Ok(match (base, rmw_function_by_name(base), values) {
            ("load", _, [address]) if !order.release => self.code.load(read(address)).into(),
            ("store", _, [address, value]) if !order.acquire => {
                let write = Access::new(address.clone(), 1, write_tags);
                self.code.store(write, value.clone());
                value.clone()
            }
            (_, Some(update), [address, value]) => {
                let new = |old| update(old, value.clone());
                self.code
                    .emit_rmw(read(address), write_tags, AccessGrouping::After, new)
            }
            ("cas", _, [address, expected, new]) => {
                let swap = CompareAndSwap {
                    read: read(address),
                    write_tags,
                    expected_and_new_values: vec![(expected.clone(), new.clone())],
                    on_failure: CasFailureEffect::OnlyReads,
                };
                self.code.compare_and_swap(swap).swap_remove(0)
            }
            _ => return Err(self.unknown_function_error(name, values.len(), span)),
        })
    }

    /// Lowers the built-in calls that have a special meaning when transactions are compiled to a
    /// software TM: `hash` in the TM's own code, and `load` and `store` inside a transaction.
    /// Returns `None` for any other call.
    fn call_stm_builtin(
        &mut self,
        name: &str,
        span: Span,
        values: &[Expr],
    ) -> ParseResult<Option<Expr>> {
        let Some(stm_compilation) = &self.stm_compilation else {
            return Ok(None);
        };
        Ok(Some(match (name, values) {
            ("hash", [address]) if stm_compilation.is_in_stm_code => Memory::address_hash_expr(
                address.clone(),
                stm_compilation.target.client_location_count,
            ),
            _ if !self.is_in_compiled_transaction() || !is_builtin(name) => return Ok(None),
            ("load", [address]) => self.stm_read(address.clone())?,
            ("store", [address, value]) => self
                .stm_write(address.clone(), value.clone())
                .map(|()| value.clone())?,
            _ => {
                let error = Diagnostic::unsupported(
                    span,
                    format!("a software TM has no `{name}` inside a transaction"),
                );
                return Err(error.help("write it with plain reads and writes"));
            }
        }))
    }

    fn unknown_function_error(&self, name: &str, arguments: usize, span: Span) -> Diagnostic {
        let message = format!(
            "there is no function `{name}` of {}",
            count_with_noun(arguments, "argument")
        );
        let error = Diagnostic::invalid(span, message).help(
            "there are load_acquire(p), store_release(p, v), swap(p, v), cas(p, old, new), and \
             fetch_add(p, v) with its kin for sub, and, or, xor, min and max; all but the first \
             two may end in _acquire, _release or _acq_rel",
        );
        error.suggest(closest_spelling(name, self.file.procedures.keys().copied()))
    }
}

/// The memory ordering that a suffix such as `_acquire` on a function's name asks for.
#[derive(Default)]
struct MemoryOrderSuffix {
    acquire: bool,
    release: bool,
}

impl MemoryOrderSuffix {
    /// Splits the ordering suffix off `name`, and returns the stem and the ordering.
    fn split(name: &str) -> (&str, MemoryOrderSuffix) {
        for suffix in ["_acq_rel", "_acquire", "_release"] {
            if let Some(base) = name.strip_suffix(suffix) {
                let order = MemoryOrderSuffix {
                    acquire: suffix != "_release",
                    release: suffix != "_acquire",
                };
                return (base, order);
            }
        }
        (name, MemoryOrderSuffix::default())
    }
}
