//! The state of one run of a cat model: the rules built so far, and the limits on its work.
//!
//! Other files add the interpreter's methods, and calls between them go one way: `statement` uses
//! `checks`, `choice` and `expression`, and `expression` uses `operators`, `natives` and
//! `fallback_names`.

use super::ast::Name;
use super::file::File;
use super::include::IncludeIdentity;
use super::parse::UppercaseKeywordMode;
use super::part::{DroppablePart, DroppablePartKind};
use super::settings::Settings;
use super::value::Scope;
use crate::base::error::{Diagnostic, Error};
use crate::base::limits;
use crate::base::source::Span;
use crate::model::{Dag, Node, NodeId, Rules};

pub(super) struct Interpreter<'a> {
    pub settings: &'a Settings,
    pub rules: Rules,
    steps_taken: usize,
    recursion_depth: usize,
    pub uppercase_keyword_mode: UppercaseKeywordMode,
    /// Whether the interpreter is running the bell file, in which an `enum` also defines sets of
    /// events.
    pub is_in_bell_file: bool,
    /// The axioms, union operands and uses of `lift` that have been evaluated, once for each
    /// evaluation. The settings can drop any one of them from the model.
    pub droppable_parts: Vec<DroppablePart>,
    /// Whether the model has used herd's set `EX` of load-exclusives and store-exclusives.
    pub uses_exclusives_set: bool,
    /// The cat files that are being run, outermost first.
    pub open_files: Vec<File>,
    /// The files that have been included so far. As in herd, a file is not run a second time.
    pub included_files: Vec<IncludeIdentity>,
    /// The `as` name of each procedure call being run, or `None` for a `forall` or an unnamed call.
    pub enclosing_call_names: Vec<Option<Name>>,
}

impl<'a> Interpreter<'a> {
    pub(super) fn new(settings: &'a Settings, uppercase_words: UppercaseKeywordMode) -> Self {
        Self {
            settings,
            rules: Rules::default(),
            steps_taken: 0,
            recursion_depth: 0,
            uppercase_keyword_mode: uppercase_words,
            is_in_bell_file: false,
            droppable_parts: Vec::new(),
            uses_exclusives_set: false,
            open_files: Vec::new(),
            included_files: Vec::new(),
            enclosing_call_names: Vec::new(),
        }
    }

    pub(super) fn add_node(&mut self, node: Node) -> NodeId {
        self.rules.dag.add(node)
    }

    /// Records the axiom, union operand or use of `lift` at `span`, and returns whether the
    /// settings ask to drop it from the model.
    pub(super) fn record_and_test_dropped(
        &mut self,
        kind: DroppablePartKind,
        span: Span,
        scope: &Scope,
    ) -> bool {
        let part = DroppablePart {
            kind,
            source: scope.source.clone(),
            span,
        };
        let is_dropped = self.settings.dropped_part.as_ref() == Some(&part);
        self.droppable_parts.push(part);
        is_dropped
    }

    pub(super) fn all_pairs(&mut self) -> NodeId {
        self.add_node(Node::Product(Dag::EVENTS, Dag::EVENTS))
    }

    /// Counts `steps` of work, and fails once the model has taken too many or grown too large.
    pub(super) fn count_steps(
        &mut self,
        steps: usize,
        span: Span,
        scope: &Scope,
    ) -> Result<(), Error> {
        self.steps_taken += steps;
        let exceeded = if self.steps_taken > limits::CAT_STEPS {
            Diagnostic::limit_exceeded(span, "steps in evaluating the model", limits::CAT_STEPS)
        } else if self.rules.dag.len() > limits::MODEL_NODES {
            Diagnostic::limit_exceeded(span, "distinct relations in the model", limits::MODEL_NODES)
        } else {
            return Ok(());
        };
        Err(exceeded.into_error(&scope.source))
    }

    /// Runs `work` one recursion level deeper, and fails at the limit, so that no model can
    /// overflow the stack.
    pub(super) fn with_depth_limit<T>(
        &mut self,
        span: Span,
        scope: &Scope,
        work: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        if self.recursion_depth == limits::CAT_RECURSION {
            return Err(Diagnostic::limit_exceeded(
                span,
                "levels of recursion",
                limits::CAT_RECURSION,
            )
            .into_error(&scope.source));
        }
        self.recursion_depth += 1;
        let outcome = work(self);
        self.recursion_depth -= 1;
        outcome
    }
}
