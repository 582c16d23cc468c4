//! Applies a repair to the source text of a test.
//!
//! The edits follow simple textual rules, which miss some forms of statement. The edited text is
//! therefore run, and is offered only if its outcome is forbidden and its defects are gone.

use itertools::Itertools;

use super::Explainer;
use super::change::{Change, uses_kernel_model};
use super::repair::is_repaired;
use crate::api::{DefectKind, Outcome, Test};
use crate::base::source::Span;
use crate::execution::Kind;
use crate::litmus::Notation;
use crate::program::Ordering;

/// A repaired test: its new source text, and the kinds to give its transactions, by name.
#[derive(Clone)]
pub(crate) struct RepairedTest {
    pub text: String,
    pub kinds: Vec<(String, Kind)>,
}

/// The memory ordering that one statement gets from all the changes of a repair together.
#[derive(Clone, Copy, PartialEq, Eq)]
enum NewOrdering {
    Acquire,
    Release,
    Both,
    SeqCst,
}

impl NewOrdering {
    fn for_statement(span: Span, changes: &[Change]) -> NewOrdering {
        let has = |ordering| changes.contains(&Change::Order(ordering, span));
        match (has(Ordering::Acquire), has(Ordering::Release)) {
            (true, true) => NewOrdering::Both,
            (true, false) => NewOrdering::Acquire,
            (false, true) => NewOrdering::Release,
            (false, false) => NewOrdering::SeqCst,
        }
    }

    fn name(self) -> &'static str {
        match self {
            NewOrdering::Acquire => "acquire",
            NewOrdering::Release => "release",
            NewOrdering::Both => "acq_rel",
            NewOrdering::SeqCst => "seq_cst",
        }
    }
}

impl Explainer {
    /// Applies `changes` to the test's text, and checks that only the `remaining` defects are left.
    /// Returns `None` if the edit fails, so that the user must make the changes by hand.
    pub fn repaired_test(
        &self,
        changes: &[Change],
        remaining: &[DefectKind],
    ) -> Option<RepairedTest> {
        let old = &self.outcome.test;
        let mut edits = Vec::new();
        let mut kinds = Vec::new();
        for change in changes {
            match *change {
                Change::Insert(barrier, gap) => {
                    edits.push(old.litmus().fence_insertion_edit(barrier.name, gap)?)
                }
                Change::Order(_, span) | Change::MakeSequential(span) => {
                    let statement = old.source().slice(span);
                    edits.push((
                        span,
                        statement_with_ordering(
                            &self.outcome,
                            statement,
                            NewOrdering::for_statement(span, changes),
                        )?,
                    ));
                }
                Change::Isolate(ref name) => kinds.push((name.clone(), Kind::Isolated)),
            }
        }
        let text = old
            .litmus()
            .text_with_edits(edits.into_iter().unique().collect())?;
        let source = old.source().with_text(text.clone());
        let new = Test::from_source(&source.into(), &self.options.dialect).ok()?;
        let mut options = self.options.clone();
        options.is_auxiliary = true;
        options.unfolding.named_kinds.extend(kinds.clone());
        let outcome = Explainer::new(&new, &self.outcome.model, &options)
            .ok()?
            .outcome;
        is_repaired(&outcome, remaining).then_some(RepairedTest { text, kinds })
    }
}

/// Rewrites `statement` to have the given memory ordering, or returns `None` if no rule applies.
fn statement_with_ordering(
    outcome: &Outcome,
    statement: &str,
    ordering: NewOrdering,
) -> Option<String> {
    match outcome.test.notation() {
        Notation::Exec => match ordering {
            NewOrdering::Acquire => Some(format!("acq {statement}")),
            NewOrdering::Release => Some(format!("rel {statement}")),
            NewOrdering::Both | NewOrdering::SeqCst => None,
        },
        Notation::Tm => tm_statement_with_ordering(statement, ordering),
        Notation::C if uses_kernel_model(outcome) => {
            Some(kernel_statement_with_ordering(statement, ordering))
        }
        Notation::C => {
            let order = format!("memory_order_{}", ordering.name());
            Some(match ordering {
                // Replace only the first memory order: a second is the failure order of a
                // compare-exchange, which cannot be a release.
                NewOrdering::Release | NewOrdering::Both => {
                    statement.replacen("memory_order_relaxed", &order, 1)
                }
                NewOrdering::Acquire => statement
                    .replace("memory_order_relaxed", &order)
                    .replace("memory_order_consume", &order),
                NewOrdering::SeqCst => ["relaxed", "consume", "acquire", "release", "acq_rel"]
                    .iter()
                    .fold(statement.into(), |text: String, old| {
                        text.replace(&format!("memory_order_{old}"), &order)
                    }),
            })
        }
        notation => {
            let (mnemonic, operands) = statement.split_once(char::is_whitespace)?;
            Some(format!(
                "{} {operands}",
                mnemonic_with_ordering(notation, mnemonic, ordering)?
            ))
        }
    }
}

fn mnemonic_with_ordering(notation: Notation, old: &str, ordering: NewOrdering) -> Option<String> {
    let forms: &[(&str, &str)] = match (notation, ordering) {
        (Notation::Riscv, NewOrdering::Acquire) => return Some(format!("{old}.aq")),
        (Notation::Riscv, NewOrdering::Release) => return Some(format!("{old}.rl")),
        (Notation::Riscv, NewOrdering::Both) => return Some(format!("{old}.aq.rl")),
        (Notation::AArch64, NewOrdering::Acquire) => &[
            ("LDR", "LDAR"),
            ("LDXR", "LDAXR"),
            ("CAS", "CASA"),
            ("SWP", "SWPA"),
        ],
        (Notation::AArch64, NewOrdering::Release) => &[
            ("STR", "STLR"),
            ("STXR", "STLXR"),
            ("CAS", "CASL"),
            ("SWP", "SWPL"),
        ],
        (Notation::AArch64, NewOrdering::Both) => &[("CAS", "CASAL"), ("SWP", "SWPAL")],
        (Notation::Arm, NewOrdering::Acquire) => &[("LDR", "LDA")],
        (Notation::Arm, NewOrdering::Release) => &[("STR", "STL")],
        _ => &[],
    };
    let upper = old.to_ascii_uppercase();
    let new = forms
        .iter()
        .find_map(|(plain, new)| Some(format!("{new}{}", upper.strip_prefix(plain)?)))?;
    Some(if upper == old {
        new
    } else {
        new.to_ascii_lowercase()
    })
}

fn kernel_statement_with_ordering(statement: &str, ordering: NewOrdering) -> String {
    match ordering {
        NewOrdering::Acquire => statement
            .replace("READ_ONCE(*", "smp_load_acquire(")
            .replace("_relaxed(", "_acquire("),
        NewOrdering::Release => statement
            .replace("WRITE_ONCE(*", "smp_store_release(")
            .replace("_relaxed(", "_release("),
        NewOrdering::Both | NewOrdering::SeqCst => statement.replace("_relaxed(", "("),
    }
}

fn is_identifier_char(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

fn tm_statement_with_ordering(statement: &str, ordering: NewOrdering) -> Option<String> {
    let updates = [
        "cas(",
        "swap(",
        "fetch_add(",
        "fetch_sub(",
        "fetch_and(",
        "fetch_or(",
        "fetch_xor(",
    ];
    let is_called = |update: &&str| {
        statement
            .split_once(update)
            .is_some_and(|(before, _)| !before.ends_with(is_identifier_char))
    };
    if let Some(update) = updates.into_iter().find(is_called) {
        let ordered = update.replace('(', &format!("_{}(", ordering.name()));
        return Some(statement.replacen(update, &ordered, 1));
    }
    let store = statement
        .strip_prefix('*')
        .and_then(|rest| rest.split_once(" = "));
    match (ordering, store) {
        (NewOrdering::Release, Some((address, value))) => {
            Some(format!("store_release({address}, {value})"))
        }
        (NewOrdering::Acquire, Some((address, value))) => {
            Some(format!("*{address} = {}", with_acquire_loads(value)))
        }
        (NewOrdering::Acquire, None) if !statement.starts_with('*') => {
            Some(with_acquire_loads(statement))
        }
        _ => None,
    }
}

/// Replaces each dereference `*x` in `expression` with `load_acquire(x)`.
fn with_acquire_loads(expression: &str) -> String {
    let mut pieces = expression.split('*');
    let mut text = String::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        let rest = piece.trim_start_matches(is_identifier_char);
        let name = &piece[..piece.len() - rest.len()];
        let before = text.trim_end();
        let is_product = before.ends_with(|c| is_identifier_char(c) || c == ')' || c == ']')
            && !before.ends_with("return");
        if is_product || name.is_empty() || rest.starts_with(['[', '(']) {
            text.extend(["*", piece]);
        } else {
            text.extend(["load_acquire(", name, ")", rest]);
        }
    }
    text
}
