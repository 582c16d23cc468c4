//! The state of one run of a model: the rules so far, and the limits on its work.
//!
//! The other files add the methods. They call one way: `statement` uses `choice` and `expression`,
//! and `expression` uses `operators` and `natives`.

use std::path::PathBuf;

use super::ast::Name;
use super::file::File;
use super::parse::Capitals;
use super::settings::Settings;
use super::value::Scope;
use crate::base::error::{Diagnostic, Error};
use crate::base::limits;
use crate::base::source::Span;
use crate::model::{Dag, Node, NodeId, Rules};

pub(super) struct Interpreter<'a> {
    pub settings: &'a Settings,
    pub rules: Rules,
    pub steps: usize,
    pub depth: usize,
    pub capitals: Capitals,
    /// The files being run, outermost first.
    pub open: Vec<File>,
    /// As in herd, a file that was included before is not run again.
    pub included: Vec<PathBuf>,
    /// The names of the calls being run, or `None` for a loop or an unnamed call.
    pub callers: Vec<Option<Name>>,
}

impl Interpreter<'_> {
    pub(super) fn add(&mut self, node: Node) -> NodeId {
        self.rules.dag.add(node)
    }

    pub(super) fn all_pairs(&mut self) -> NodeId {
        self.add(Node::Product(Dag::EVENTS, Dag::EVENTS))
    }

    pub(super) fn spend(&mut self, steps: usize, span: Span, scope: &Scope) -> Result<(), Error> {
        self.steps += steps;
        let (what, limit) = match () {
            () if self.steps > limits::CAT_STEPS => {
                ("steps in evaluating the model", limits::CAT_STEPS)
            }
            () if self.rules.dag.len() > limits::MODEL_NODES => {
                ("distinct relations in the model", limits::MODEL_NODES)
            }
            () => return Ok(()),
        };
        Err(Diagnostic::limit(span, what, limit).locate(&scope.source))
    }

    pub(super) fn deeper<T>(
        &mut self,
        span: Span,
        scope: &Scope,
        work: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        if self.depth == limits::CAT_RECURSION {
            return Err(
                Diagnostic::limit(span, "levels of recursion", limits::CAT_RECURSION)
                    .locate(&scope.source),
            );
        }
        self.depth += 1;
        let outcome = work(self);
        self.depth -= 1;
        outcome
    }
}
