//! Evaluates cat expressions: names, functions, `let`, `if` and `match`.
//!
//! None of these constructs survives the loading of a model. Only the nodes that `operators` and
//! `natives` add to the DAG remain.

use std::rc::Rc;

use super::ast::{Bindings, Expression, ExpressionKind, IfCondition, MatchPattern, Name};
use super::interpreter::Interpreter;
use super::operators::{ConditionValue, expect_elements, expect_node};
use super::part::DroppablePartKind;
use super::symbolic_map;
use super::value::{
    NativeFunction, RecursiveFunctions, Scope, Value, bind_pattern, bind_recursive_functions,
};
use crate::base::error::{Diagnostic, Error, ErrorKind};
use crate::base::limits;
use crate::base::source::Span;
use crate::base::syntax::{CommentStyle, blank_comments, closest_spelling};
use crate::model::{Check, Dag, Flag, FlagKind, Node, NodeId, Property, Sort};

/// The number of names searched that count as one step towards the limit on a cat model's
/// evaluation. A scope is a linked list, so a lookup costs in proportion to its length.
const NAMES_SEARCHED_PER_EVAL_STEP: usize = 64;
/// The steps of evaluation charged for suggesting a spelling. `try` can catch an undefined name, so
/// a model could otherwise ask for suggestions without end.
const SPELLING_SUGGESTION_STEP_COST: usize = 100;
/// The number of DAG nodes that count as one step towards the limit on a cat model's evaluation.
/// Completing a `let rec` is charged for all the nodes, since it may visit them all.
const DAG_NODES_PER_EVAL_STEP: usize = 16;

impl Interpreter<'_> {
    pub(super) fn evaluate(&mut self, expr: &Expression, scope: &Scope) -> Result<Value, Error> {
        self.count_steps(1, expr.span, scope)?;
        self.with_depth_limit(expr.span, scope, |this| {
            this.evaluate_by_expression_kind(expr, scope)
        })
    }

    fn evaluate_by_expression_kind(
        &mut self,
        expr: &Expression,
        scope: &Scope,
    ) -> Result<Value, Error> {
        match &expr.kind {
            ExpressionKind::Empty => Ok(Value::Node(Dag::EMPTY, None)),
            ExpressionKind::Universe => Ok(Value::set(Dag::EVENTS)),
            ExpressionKind::Tag(name) => Ok(Value::Tag(name.clone())),
            ExpressionKind::Tuple(parts) => {
                Ok(Value::Tuple(self.evaluate_all(parts, scope)?.into()))
            }
            ExpressionKind::Values(parts) => symbolic_map::evaluate_set_literal(
                self.evaluate_all(parts, scope)?,
                expr.span,
                scope,
            ),
            ExpressionKind::Infix(operator, operands) => {
                let values = self.evaluate_all(operands, scope)?;
                self.apply_infix(*operator, operands, &values, scope)
            }
            ExpressionKind::Name(name) => self.look_up(name, expr.span, scope),
            ExpressionKind::Unary(operator, operand) => {
                let value = self.evaluate(operand, scope)?;
                self.apply_unary(*operator, &value, operand.span, scope)
            }
            ExpressionKind::Function(function) => Ok(Value::Function(
                function.clone(),
                scope.clone(),
                Rc::new([]),
            )),
            ExpressionKind::Apply(function, argument) => self.apply(function, argument, scope),
            ExpressionKind::Let(bindings, body) => {
                let mut inner = scope.clone();
                self.define_bindings(bindings, &mut inner)?;
                self.evaluate(body, &inner)
            }
            ExpressionKind::Try(attempt, fallback) => match self.evaluate(attempt, scope) {
                Err(error) if error.kind() == ErrorKind::Invalid => self.evaluate(fallback, scope),
                outcome => outcome,
            },
            ExpressionKind::If(condition, then, otherwise) => {
                match self.evaluate_condition(condition, scope)? {
                    ConditionValue::Known(holds) => {
                        self.evaluate(if holds { then } else { otherwise }, scope)
                    }
                    ConditionValue::TrueIfEmpty(tested) => {
                        self.evaluate_dynamic_if(tested, then, otherwise, scope)
                    }
                }
            }
            ExpressionKind::Match(value, cases) => {
                let (body, inner) = self.select_match_arm(value, cases, scope)?;
                self.evaluate(body, &inner)
            }
        }
    }

    fn evaluate_all(&mut self, parts: &[Expression], scope: &Scope) -> Result<Vec<Value>, Error> {
        parts
            .iter()
            .map(|part| self.evaluate(part, scope))
            .collect()
    }

    fn look_up(&mut self, name: &str, span: Span, scope: &Scope) -> Result<Value, Error> {
        let mut searched = 0;
        let mut found = None;
        for (known, value) in scope.bindings() {
            searched += 1;
            if known == name {
                found = Some(value);
                break;
            }
        }
        self.count_steps(searched / NAMES_SEARCHED_PER_EVAL_STEP, span, scope)?;
        if let Some(value) = found.or_else(|| look_up_ignoring_case(name, scope)) {
            return Ok(value.clone());
        }
        if let Some(value) = self.fallback_value(name) {
            return Ok(value);
        }
        let error = undefined_name_error(name, span, scope);
        self.count_steps(SPELLING_SUGGESTION_STEP_COST, span, scope)?;
        Err(error)
    }

    /// Evaluates `expr` to a set of events or a relation, and returns its DAG node and its sort if
    /// known.
    pub(super) fn evaluate_to_node(
        &mut self,
        expr: &Expression,
        scope: &Scope,
    ) -> Result<(NodeId, Option<Sort>), Error> {
        let value = self.evaluate(expr, scope)?;
        expect_node(&value, None, expr.span, scope)
    }

    fn apply(
        &mut self,
        function: &Expression,
        argument: &Expression,
        scope: &Scope,
    ) -> Result<Value, Error> {
        let callee = self.evaluate(function, scope)?;
        if let Value::Node(..) = callee {
            let message = format!(
                "expected an operator before this: what precedes it is {}, not a function",
                callee.describe()
            );
            return Err(scope.invalid_error(argument.span, message));
        }
        let value = self.evaluate(argument, scope)?;
        if !matches!(callee, Value::Native(_) | Value::Function(..)) {
            return Err(scope.type_mismatch(function.span, "a function", &callee));
        }
        if let (Value::Native(NativeFunction::Lift), Value::Node(..)) = (&callee, &value)
            && self.record_and_test_dropped(
                DroppablePartKind::Lift,
                function.span.to(argument.span),
                scope,
            )
        {
            return Ok(value);
        }
        self.call_function(callee, value, argument.span, scope)
    }

    /// Applies the function `callee` to the argument `value`, whose source is at `span`.
    fn call_function(
        &mut self,
        callee: Value,
        value: Value,
        span: Span,
        scope: &Scope,
    ) -> Result<Value, Error> {
        match (callee, value) {
            (Value::Native(NativeFunction::Map), Value::Tuple(parts)) if parts.len() == 2 => {
                self.map(&parts[0], &parts[1], span, scope)
            }
            (Value::Native(native), value) => self.apply_native(native, value, span, scope),
            (Value::Function(function, mut inner, siblings), value) => {
                bind_recursive_functions(&siblings, &mut inner);
                bind_pattern(&function.parameter, value, &mut inner)
                    .map_err(|why| scope.invalid_error(span, why))?;
                self.evaluate(&function.body, &inner)
            }
            (other, _) => Err(scope.type_mismatch(span, "a function", &other)),
        }
    }

    fn map(
        &mut self,
        function: &Value,
        set: &Value,
        span: Span,
        scope: &Scope,
    ) -> Result<Value, Error> {
        if let Some(element) = symbolic_map::symbolic_element(set) {
            let result = self.call_function(function.clone(), element.clone(), span, scope)?;
            return symbolic_map::generalize_over_elements(&element, &result, span, scope);
        }
        let mut results = Vec::new();
        for element in expect_elements(set, span, scope)?.iter() {
            results.push(self.call_function(function.clone(), element.clone(), span, scope)?);
            self.count_steps(results.len() / NAMES_SEARCHED_PER_EVAL_STEP, span, scope)?;
        }
        symbolic_map::evaluate_set_literal(results, span, scope)
    }

    pub(super) fn define_bindings(
        &mut self,
        bindings: &Bindings,
        scope: &mut Scope,
    ) -> Result<(), Error> {
        if bindings.is_recursive {
            return self.define_recursively(bindings, scope);
        }
        let values = bindings
            .definitions
            .iter()
            .map(|(_, body)| self.evaluate(body, scope))
            .collect::<Result<Vec<_>, _>>()?;
        for ((pattern, body), value) in bindings.definitions.iter().zip(values) {
            bind_pattern(pattern, value, scope)
                .map_err(|why| scope.invalid_error(body.span, why))?;
        }
        Ok(())
    }

    fn define_recursively(&mut self, bindings: &Bindings, scope: &mut Scope) -> Result<(), Error> {
        let mut named: Vec<(Name, &Expression)> = Vec::new();
        for (pattern, body) in &bindings.definitions {
            let [Some(name)] = &pattern[..] else {
                return Err(scope.invalid_error(body.span, "`let rec` defines plain names"));
            };
            named.push((name.clone(), body));
        }
        let function = |(name, body): &(Name, &Expression)| match &body.kind {
            ExpressionKind::Function(function) => Some((name.clone(), function.clone())),
            _ => None,
        };
        if let Some(siblings) = named
            .iter()
            .map(function)
            .collect::<Option<RecursiveFunctions>>()
        {
            bind_recursive_functions(&siblings, scope);
            return Ok(());
        }
        self.bind_least_fixed_point(named, scope)
    }

    /// Binds the mutually recursive relations of a `let rec` to their least fixed point.
    fn bind_least_fixed_point(
        &mut self,
        named: Vec<(Name, &Expression)>,
        scope: &mut Scope,
    ) -> Result<(), Error> {
        let span = named
            .first()
            .map_or_else(Span::default, |(_, body)| body.span);
        let group = self.rules.dag.begin_recursion(named.len());
        let mut inner = scope.clone();
        for ((name, _), &variable) in named
            .iter()
            .zip(&self.rules.dag.recursion_groups[group].variables)
        {
            inner.bind(name.clone(), Value::Node(variable, None));
        }
        let mut bodies = Vec::new();
        let mut sorts = Vec::new();
        for (_, body) in &named {
            let (node, sort) = self.evaluate_to_node(body, &inner)?;
            bodies.push(node);
            sorts.push(sort);
        }
        self.count_steps(self.rules.dag.len() / DAG_NODES_PER_EVAL_STEP, span, scope)?;
        let Some(solutions) = self.rules.dag.end_recursion(group, bodies) else {
            return self.unroll_recursion(&named, span, scope);
        };
        let common = sorts.iter().find_map(|&sort| sort);
        for ((name, _), solution, sort) in itertools::izip!(named, solutions, sorts) {
            scope.bind(name, Value::Node(solution, sort.or(common)));
        }
        Ok(())
    }

    /// Unrolls a `let rec` that subtracts itself, and so has no least fixed point. herd updates the
    /// names in turn until they stop changing, which is how bell files pair nested lock and unlock
    /// events. This function does the same for a fixed number of rounds, and asserts that the last
    /// round added nothing.
    fn unroll_recursion(
        &mut self,
        named: &[(Name, &Expression)],
        span: Span,
        scope: &mut Scope,
    ) -> Result<(), Error> {
        let mut nodes = vec![Dag::EMPTY; named.len()];
        for (name, _) in named {
            scope.bind(name.clone(), Value::Node(Dag::EMPTY, None));
        }
        let mut changes = Dag::EMPTY;
        for _ in 0..limits::NON_MONOTONE_LET_REC_ROUNDS {
            changes = Dag::EMPTY;
            for ((name, body), old) in named.iter().zip(&mut nodes) {
                let (new, sort) = self.evaluate_to_node(body, scope)?;
                scope.bind(name.clone(), Value::Node(new, sort));
                let gained = self.add_node(Node::Difference(new, *old));
                changes = self.add_node(Node::Union(changes, gained));
                *old = new;
            }
        }
        if self.rules.dag.depends_on_execution(changes) {
            let message =
                "this recursion has no least solution: it subtracts or complements itself";
            return Err(scope.invalid_error(span, message));
        }
        let check = Check {
            name: "recursion-settles".into(),
            text: format!("let rec {} ...", named[0].0),
            property: Property::Empty,
            negated: true,
            relation: changes,
        };
        let kind = FlagKind::Assertion {
            earlier_axioms: self.rules.axioms.len(),
        };
        self.rules.flags.push(Flag { kind, check });
        Ok(())
    }

    pub(super) fn evaluate_condition(
        &mut self,
        condition: &IfCondition,
        scope: &Scope,
    ) -> Result<ConditionValue, Error> {
        let (left, right) = match condition {
            IfCondition::Equal(left, right)
            | IfCondition::Subset(left, right)
            | IfCondition::Member(left, right) => (left, right),
            variants => return Ok(ConditionValue::Known(self.variants_satisfy(variants))),
        };
        let a = self.evaluate(left, scope)?;
        let b = self.evaluate(right, scope)?;
        if !matches!(condition, IfCondition::Member(..))
            && let Some((a, _)) = a.as_node()
            && let Some((b, _)) = b.as_node()
        {
            return Ok(self.compare_nodes(condition, a, b));
        }
        Ok(ConditionValue::Known(match condition {
            IfCondition::Equal(..) => a.is_structurally_equal(&b),
            IfCondition::Member(..) => a.is_among(&expect_elements(&b, right.span, scope)?),
            _ => {
                let whole = expect_elements(&b, right.span, scope)?;
                expect_elements(&a, left.span, scope)?
                    .iter()
                    .all(|element| element.is_among(&whole))
            }
        }))
    }

    fn variants_satisfy(&self, condition: &IfCondition) -> bool {
        match condition {
            IfCondition::Variant(name) => self
                .settings
                .variants
                .iter()
                .any(|variant| variant.eq_ignore_ascii_case(name)),
            IfCondition::Not(inner) => !self.variants_satisfy(inner),
            IfCondition::All(parts) => parts.iter().all(|part| self.variants_satisfy(part)),
            IfCondition::Any(parts) => parts.iter().any(|part| self.variants_satisfy(part)),
            _ => false,
        }
    }

    /// Evaluates an `if` whose condition depends on the execution. The result is `then` on
    /// executions where the relation `tested` is empty, and `otherwise` on all others.
    fn evaluate_dynamic_if(
        &mut self,
        tested: NodeId,
        then: &Expression,
        otherwise: &Expression,
        scope: &Scope,
    ) -> Result<Value, Error> {
        let (then, sort) = self.evaluate_to_node(then, scope)?;
        let (otherwise, other_sort) = self.evaluate_to_node(otherwise, scope)?;
        let chosen = self.select_if_empty(tested, then, otherwise);
        Ok(Value::Node(chosen, sort.or(other_sort)))
    }

    /// Returns the body of the first `match` arm that fits the value of `expr`, and the scope to
    /// run it in.
    pub(super) fn select_match_arm<'c, T>(
        &mut self,
        expr: &Expression,
        cases: &'c [(MatchPattern, T)],
        scope: &Scope,
    ) -> Result<(&'c T, Scope), Error> {
        let value = self.evaluate(expr, scope)?;
        let mut inner = scope.clone();
        for (case, body) in cases {
            match case {
                MatchPattern::Any => {}
                MatchPattern::Tag(tag) if matches!(&value, Value::Tag(found) if found == tag) => {}
                MatchPattern::EmptySet if expect_elements(&value, expr.span, scope)?.is_empty() => {
                }
                MatchPattern::FirstAndRest(first_name, rest_name) => {
                    let elements = expect_elements(&value, expr.span, scope)?;
                    let Some((first, rest)) = elements.split_first() else {
                        continue;
                    };
                    if let Some(name) = first_name {
                        inner.bind(name.clone(), first.clone());
                    }
                    if let Some(name) = rest_name {
                        inner.bind(name.clone(), Value::Values(rest.into()));
                    }
                }
                _ => continue,
            }
            return Ok((body, inner));
        }
        Err(scope.invalid_error(expr.span, "no case of the `match` fits this value"))
    }
}

/// Looks up `name` ignoring letter case, but only if the file's code is all in one case. Such a
/// file cannot tell `R` from `r`.
fn look_up_ignoring_case<'s>(name: &str, scope: &'s Scope) -> Option<&'s Value> {
    let (_, value) = scope
        .bindings()
        .find(|(known, _)| known.eq_ignore_ascii_case(name))?;
    let code = blank_comments(&scope.source.text, 0, CommentStyle::Cat).unwrap_or_default();
    let has_both_cases = code.contains(|c: char| c.is_ascii_lowercase())
        && code.contains(|c: char| c.is_ascii_uppercase());
    (!has_both_cases).then_some(value)
}

fn undefined_name_error(name: &str, span: Span, scope: &Scope) -> Error {
    let suggestion = closest_spelling(name, scope.bindings().map(|(known, _)| known));
    Diagnostic::invalid(span, format!("`{name}` is not defined"))
        .suggest(suggestion)
        .into_error(&scope.source)
}
