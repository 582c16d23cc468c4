//! Runs the checks `acyclic`, `irreflexive` and `empty`. Each becomes an axiom of the model, or a
//! flag that is only reported, unless the user skips it.

use itertools::Itertools;

use super::ast::{CheckRole, CheckStatement};
use super::interpreter::Interpreter;
use super::operators::expect_node;
use super::part::DroppablePartKind;
use super::value::Scope;
use crate::base::error::Error;
use crate::execution::Primitive;
use crate::model::{Check, Dag, Flag, FlagKind, Node, Property, Sort};

impl Interpreter<'_> {
    pub(super) fn run_check(
        &mut self,
        written: &CheckStatement,
        scope: &Scope,
    ) -> Result<(), Error> {
        let value = self.evaluate(&written.relation, scope)?;
        // `empty` also applies to a set, but `acyclic` and `irreflexive` need a relation.
        let wanted = (written.property != Property::Empty).then_some(Sort::Relation);
        let (relation, _) = expect_node(&value, wanted, written.relation.span, scope)?;
        let dag = &self.rules.dag;
        let values = dag.find(Node::Given(Primitive::DifferentValues));
        if written.role == CheckRole::Axiom
            && values.is_some_and(|node| dag.reachable([relation])[node])
        {
            return Err(
                scope.unsupported_error(written.span, "only a flag can use `different-values`")
            );
        }
        let text = scope
            .source
            .slice(written.span)
            .split_whitespace()
            .join(" ");
        let innermost_call = self.enclosing_call_names.iter().flatten().next_back();
        let name = match written.name.as_ref().or(innermost_call) {
            Some(name) => name.to_string(),
            None => text.clone(),
        };
        let mut skipped = self.skip_list_entries_for(&name);
        if self.settings.skips_every_axiom && written.role == CheckRole::Axiom {
            skipped.push(name.clone());
        }
        if skipped.is_empty()
            && !(written.role == CheckRole::Axiom
                && self.record_and_test_dropped(DroppablePartKind::Axiom, written.span, scope))
        {
            let check = Check {
                name,
                text,
                property: written.property,
                negated: written.negated,
                relation,
            };
            self.add_check(written.role, check);
        }
        self.rules.skipped_checks.extend(skipped);
        Ok(())
    }

    /// Returns the names in the user's skip list that apply to `check`: its own name, and the `as`
    /// names of the procedure calls around it.
    fn skip_list_entries_for(&self, check: &str) -> Vec<String> {
        let applies = |name: &&String| {
            *name == check
                || self
                    .enclosing_call_names
                    .iter()
                    .flatten()
                    .any(|call| **call == ***name)
        };
        self.settings
            .skipped_checks
            .iter()
            .filter(applies)
            .cloned()
            .collect()
    }

    fn add_check(&mut self, role: CheckRole, mut check: Check) {
        let kind = match role {
            CheckRole::Axiom => {
                self.rules.axioms.push(check);
                return;
            }
            CheckRole::Flag => FlagKind::Plain,
            CheckRole::UndefinedUnless => FlagKind::Undefined,
            CheckRole::Assertion => FlagKind::Assertion {
                earlier_axioms: self.rules.axioms.len(),
            },
        };
        // A `flag` is raised where its check holds, but `assert` and `undefined_unless` where it
        // fails.
        if role != CheckRole::Flag {
            check.negated = !check.negated;
        }
        let is_never_raised = check.negated && check.relation == Dag::EMPTY;
        if !is_never_raised {
            self.rules.flags.push(Flag { kind, check });
        }
    }
}
