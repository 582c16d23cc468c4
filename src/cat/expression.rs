//! Evaluates cat expressions into nodes of the model, checking sorts on the way.

use std::rc::Rc;

use super::ast::{Bindings, Case, Expr, ExprKind, Name, Test, Unary};
use super::interpreter::Interpreter;
use super::operators::{elements, of_sort};
use super::primitives::missing_events;
use super::value::{Scope, Siblings, Value, bind_functions, bind_pattern};
use crate::base::error::{Diagnostic, Error, ErrorKind};
use crate::base::source::Span;
use crate::base::syntax::{Comments, blank_comments, closest};
use crate::model::{Dag, Node, NodeId, Sort};

/// The outcome of an `if`.
pub(super) enum Truth {
    Known(bool),
    /// True on the executions where this relation is empty.
    WhereEmpty(NodeId),
}

impl Interpreter<'_> {
    pub(super) fn evaluate(&mut self, expr: &Expr, scope: &Scope) -> Result<Value, Error> {
        self.spend(1, expr.span, scope)?;
        self.deeper(expr.span, scope, |this| this.evaluate_kind(expr, scope))
    }

    fn evaluate_kind(&mut self, expr: &Expr, scope: &Scope) -> Result<Value, Error> {
        let mut each = |parts: &[Expr]| {
            parts
                .iter()
                .map(|part| self.evaluate(part, scope))
                .collect::<Result<Vec<_>, _>>()
        };
        match &expr.kind {
            ExprKind::Empty => Ok(Value::Node(Dag::EMPTY, None)),
            ExprKind::Universe => Ok(Value::set(Dag::EVENTS)),
            ExprKind::Tag(name) => Ok(Value::Tag(name.clone())),
            ExprKind::Tuple(parts) => Ok(Value::Tuple(each(parts)?.into())),
            ExprKind::Values(parts) => Ok(Value::values(each(parts)?)),
            ExprKind::Infix(operator, operands) => {
                let values = each(operands)?;
                self.infix(*operator, operands, values, scope)
            }
            ExprKind::Name(name) => self.look_up(name, expr.span, scope),
            ExprKind::Unary(operator, operand) => self.unary(*operator, operand, scope),
            ExprKind::Function(function) => Ok(Value::Function(
                function.clone(),
                scope.clone(),
                Rc::new([]),
            )),
            ExprKind::Apply(function, argument) => self.apply(function, argument, scope),
            ExprKind::Let(bindings, body) => {
                let mut inner = scope.clone();
                self.define(bindings, &mut inner)?;
                self.evaluate(body, &inner)
            }
            ExprKind::Try(attempt, fallback) => match self.evaluate(attempt, scope) {
                Err(error) if error.kind() == ErrorKind::Invalid => self.evaluate(fallback, scope),
                outcome => outcome,
            },
            ExprKind::If(test, then, otherwise) => match self.truth(test, scope)? {
                Truth::Known(holds) => self.evaluate(if holds { then } else { otherwise }, scope),
                Truth::WhereEmpty(tested) => self.choose(tested, then, otherwise, scope),
            },
            ExprKind::Match(value, cases) => {
                let (body, inner) = self.select(value, cases, scope)?;
                self.evaluate(body, &inner)
            }
        }
    }

    fn look_up(&mut self, name: &str, span: Span, scope: &Scope) -> Result<Value, Error> {
        let mut searched = 0;
        let found = scope
            .bindings()
            .inspect(|_| searched += 1)
            .find(|(known, _)| *known == name);
        self.spend(searched / 64, span, scope)?;
        // A file that was saved in one letter case cannot tell `R` from `r`, so there the spelling
        // is forgiven.
        let in_one_case = || {
            let code = blank_comments(&scope.source.text, 0, Comments::Cat).unwrap_or_default();
            !code.contains(|c: char| c.is_ascii_lowercase())
                || !code.contains(|c: char| c.is_ascii_uppercase())
        };
        let respelt = || {
            scope
                .bindings()
                .find(|(known, _)| known.eq_ignore_ascii_case(name))
                .filter(|_| in_one_case())
        };
        if let Some((_, value)) = found.or_else(respelt) {
            return Ok(value.clone());
        }
        let diagnostic = match missing_events(name) {
            Some(events) => Diagnostic::unsupported(
                span,
                format!("`{name}` needs {events} events, which liftmus does not make"),
            ),
            None => Diagnostic::invalid(span, format!("`{name}` is not defined"))
                .suggest(closest(name, scope.bindings().map(|(known, _)| known))),
        };
        self.spend(100, span, scope)?;
        Err(diagnostic.locate(&scope.source))
    }

    pub(super) fn node(
        &mut self,
        expr: &Expr,
        scope: &Scope,
    ) -> Result<(NodeId, Option<Sort>), Error> {
        let value = self.evaluate(expr, scope)?;
        value
            .as_node()
            .ok_or_else(|| scope.mismatch(expr.span, "a set or a relation", &value))
    }

    pub(super) fn sorted(
        &mut self,
        expr: &Expr,
        wanted: Sort,
        scope: &Scope,
    ) -> Result<NodeId, Error> {
        let value = self.evaluate(expr, scope)?;
        Ok(of_sort(&value, Some(wanted), expr.span, scope)?.0)
    }

    fn unary(&mut self, operator: Unary, operand: &Expr, scope: &Scope) -> Result<Value, Error> {
        let node = match operator {
            Unary::Complement => {
                let (node, sort) = self.node(operand, scope)?;
                let everything = if sort == Some(Sort::Set) {
                    Dag::EVENTS
                } else {
                    self.all_pairs()
                };
                return Ok(Value::Node(
                    self.add(Node::Difference(everything, node)),
                    sort.or(Some(Sort::Relation)),
                ));
            }
            Unary::Identity => self.sorted(operand, Sort::Set, scope)?,
            _ => self.sorted(operand, Sort::Relation, scope)?,
        };
        Ok(Value::relation(match operator {
            Unary::Inverse => self.add(Node::Inverse(node)),
            Unary::Closure => self.add(Node::Closure(node)),
            Unary::Optional => self.add(Node::Union(Dag::EVENTS, node)),
            Unary::ReflexiveClosure => {
                let closure = self.add(Node::Closure(node));
                self.add(Node::Union(Dag::EVENTS, closure))
            }
            Unary::Identity | Unary::Complement => node,
        }))
    }

    fn apply(&mut self, function: &Expr, argument: &Expr, scope: &Scope) -> Result<Value, Error> {
        let callee = self.evaluate(function, scope)?;
        if let Value::Node(..) = callee {
            let message = format!(
                "expected an operator before this: what precedes it is {}, not a function",
                callee.describe()
            );
            return Err(scope.invalid(argument.span, message));
        }
        let value = self.evaluate(argument, scope)?;
        match callee {
            Value::Native(native) => self.apply_native(native, value, argument.span, scope),
            Value::Function(function, mut inner, siblings) => {
                bind_functions(&siblings, &mut inner);
                bind_pattern(&function.parameter, value, &mut inner)
                    .map_err(|why| scope.invalid(argument.span, why))?;
                self.evaluate(&function.body, &inner)
            }
            other => Err(scope.mismatch(function.span, "a function", &other)),
        }
    }

    pub(super) fn define(&mut self, bindings: &Bindings, scope: &mut Scope) -> Result<(), Error> {
        if bindings.recursive {
            return self.define_recursively(bindings, scope);
        }
        let values = bindings
            .list
            .iter()
            .map(|(_, body)| self.evaluate(body, scope))
            .collect::<Result<Vec<_>, _>>()?;
        for ((pattern, body), value) in bindings.list.iter().zip(values) {
            bind_pattern(pattern, value, scope).map_err(|why| scope.invalid(body.span, why))?;
        }
        Ok(())
    }

    fn define_recursively(&mut self, bindings: &Bindings, scope: &mut Scope) -> Result<(), Error> {
        let mut named: Vec<(Name, &Expr)> = Vec::new();
        for (pattern, body) in &bindings.list {
            let [Some(name)] = &pattern[..] else {
                return Err(scope.invalid(body.span, "`let rec` defines plain names"));
            };
            named.push((name.clone(), body));
        }
        let function = |(name, body): &(Name, &Expr)| match &body.kind {
            ExprKind::Function(function) => Some((name.clone(), function.clone())),
            _ => None,
        };
        if let Some(siblings) = named.iter().map(function).collect::<Option<Siblings>>() {
            bind_functions(&siblings, scope);
            return Ok(());
        }
        let group = self.rules.dag.begin_recursion(named.len());
        let mut inner = scope.clone();
        for ((name, _), &variable) in named.iter().zip(&self.rules.dag.groups[group].variables) {
            inner.bind(name.clone(), Value::Node(variable, None));
        }
        let bodies = named
            .iter()
            .map(|(_, body)| self.node(body, &inner))
            .collect::<Result<Vec<_>, _>>()?;
        self.spend(self.rules.dag.len() / 16, named[0].1.span, scope)?;
        let solutions = self
            .rules
            .dag
            .end_recursion(group, bodies.iter().map(|&(body, _)| body).collect())
            .ok_or_else(|| {
                scope.invalid(
                    named[0].1.span,
                    "this recursion has no least solution: it subtracts or complements itself",
                )
            })?;
        let common = bodies.iter().find_map(|&(_, sort)| sort);
        for (((name, _), solution), (_, sort)) in named.into_iter().zip(solutions).zip(bodies) {
            scope.bind(name, Value::Node(solution, sort.or(common)));
        }
        Ok(())
    }

    pub(super) fn truth(&mut self, test: &Test, scope: &Scope) -> Result<Truth, Error> {
        let (left, right) = match test {
            Test::Equal(left, right) | Test::Subset(left, right) | Test::Member(left, right) => {
                (left, right)
            }
            variants => return Ok(Truth::Known(self.is_selected(variants))),
        };
        let a = self.evaluate(left, scope)?;
        let b = self.evaluate(right, scope)?;
        if let (Some((a, _)), Some((b, _)), false) =
            (a.as_node(), b.as_node(), matches!(test, Test::Member(..)))
        {
            let mut excess = self.add(Node::Difference(a, b));
            if let Test::Equal(..) = test {
                let lack = self.add(Node::Difference(b, a));
                excess = self.add(Node::Union(excess, lack));
            }
            return Ok(if excess == Dag::EMPTY {
                Truth::Known(true)
            } else {
                Truth::WhereEmpty(excess)
            });
        }
        Ok(Truth::Known(match test {
            Test::Equal(..) => a.is_same(&b),
            Test::Member(..) => a.is_among(&elements(&b, right.span, scope)?),
            _ => {
                let whole = elements(&b, right.span, scope)?;
                elements(&a, left.span, scope)?
                    .iter()
                    .all(|element| element.is_among(&whole))
            }
        }))
    }

    fn is_selected(&self, test: &Test) -> bool {
        match test {
            Test::Variant(name) => self
                .settings
                .variants
                .iter()
                .any(|variant| variant.eq_ignore_ascii_case(name)),
            Test::Not(inner) => !self.is_selected(inner),
            Test::All(parts) => parts.iter().all(|part| self.is_selected(part)),
            Test::Any(parts) => parts.iter().any(|part| self.is_selected(part)),
            _ => false,
        }
    }

    /// An `if` that the execution decides.
    fn choose(
        &mut self,
        tested: NodeId,
        then: &Expr,
        otherwise: &Expr,
        scope: &Scope,
    ) -> Result<Value, Error> {
        let (then, sort) = self.node(then, scope)?;
        let (otherwise, other_sort) = self.node(otherwise, scope)?;
        let all = self.all_pairs();
        let all_unless_empty = [tested, all]
            .into_iter()
            .fold(all, |left, right| self.add(Node::Sequence(left, right)));
        let then = self.add(Node::Difference(then, all_unless_empty));
        let otherwise = self.add(Node::Intersection(otherwise, all_unless_empty));
        Ok(Value::Node(
            self.add(Node::Union(then, otherwise)),
            sort.or(other_sort),
        ))
    }

    /// The body of the first case that fits, and the scope to run it in.
    pub(super) fn select<'c, T>(
        &mut self,
        expr: &Expr,
        cases: &'c [(Case, T)],
        scope: &Scope,
    ) -> Result<(&'c T, Scope), Error> {
        let value = self.evaluate(expr, scope)?;
        let mut inner = scope.clone();
        for (case, body) in cases {
            match case {
                Case::Any => {}
                Case::Tag(tag) if matches!(&value, Value::Tag(found) if found == tag) => {}
                Case::NoValues if elements(&value, expr.span, scope)?.is_empty() => {}
                Case::FirstAndRest(first_name, rest_name) => {
                    let elements = elements(&value, expr.span, scope)?;
                    let Some((first, rest)) = elements.split_first() else {
                        continue;
                    };
                    for name in first_name.iter() {
                        inner.bind(name.clone(), first.clone());
                    }
                    for name in rest_name.iter() {
                        inner.bind(name.clone(), Value::Values(rest.into()));
                    }
                }
                _ => continue,
            }
            return Ok((body, inner));
        }
        Err(scope.invalid(expr.span, "no case of the `match` fits this value"))
    }
}
