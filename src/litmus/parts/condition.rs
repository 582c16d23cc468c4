//! Parses what follows the threads of a test: `locations`, `filter`, and the quantified condition.
//!
//! The parser fills in the program's condition with propositions and comparisons. The module
//! `subject` resolves the registers, locations and predicates such as `committed(T)` that they
//! mention.

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::tag;
use nom::combinator::value;

use super::boundary::is_end_of_threads;
use super::header::Header;
use super::lint::unused_location_warning;
use super::literal::{self, Value};
use super::subject::{ConditionSubjectParser, NameResolver};
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::source::Span;
use crate::base::syntax::token::keyword;
use crate::base::syntax::{Cursor, IResult, required};
use crate::program::{
    Comparand, Condition, Observable, ObservedId, ObservedItem, OrderComparison, Program,
    Proposition, Quantifier, ValueType,
};

pub(crate) struct ConditionParser<'p> {
    program: &'p mut Program,
    name_resolver: &'p dyn NameResolver,
    /// Whether the registers and locations being parsed will be printed in final states. It is
    /// `false` inside a `filter`.
    lists_in_final_states: bool,
}

impl<'p> ConditionParser<'p> {
    pub fn new(program: &'p mut Program, name_resolver: &'p dyn NameResolver) -> Self {
        Self {
            program,
            name_resolver,
            lists_in_final_states: true,
        }
    }

    /// Parses everything from the end of the threads to the end of the file. A test with no
    /// condition asks whether an assertion can fail, or gets the condition `forall true` if it has
    /// no assertions.
    pub fn parse(&mut self, input: &mut Cursor, header: &mut Header) -> ParseResult<()> {
        let mut has_condition = false;
        self.program.condition = Condition::new(Quantifier::Forall);
        while !input.at_end() {
            let start = input.next_token();
            if input.keyword("locations") {
                self.parse_locations(input)?;
            } else if input.keyword("filter") {
                self.parse_filter(input)?;
            } else if let Some(quantifier) = input.parse(quantifier)? {
                if has_condition {
                    return Err(Diagnostic::syntax(start, "a test has only one condition"));
                }
                has_condition = true;
                self.program.condition.proposition = self.parse_proposition(input)?;
                self.program.condition.quantifier = quantifier;
            } else if has_condition && input.keyword("with") {
                skip_legacy_model_verdicts(input)?;
            } else if input.next_starts_with("<<") {
                let end = input
                    .rest()
                    .find(">>")
                    .ok_or_else(|| Diagnostic::syntax(start, "this `<<` is not closed"))?;
                input.advance(end + 2);
            } else if !input.eat(";") && !header.parse_directive(input)? {
                return Err(input.expected_error(if has_condition {
                    "`/\\`, `\\/` or the end of the test"
                } else {
                    "`exists`, `~exists` or `forall`"
                }));
            }
        }
        if !has_condition && self.program.has_assertions() {
            self.ask_for_assertion_failure();
        }
        Ok(())
    }

    fn ask_for_assertion_failure(&mut self) {
        let condition = &mut self.program.condition;
        let failure = condition.add_observed(ObservedItem {
            name: "failed(assertion)".into(),
            observable: Observable::Failure,
            value_type: ValueType::INT,
            listed: true,
            span: Span::default(),
        });
        condition.quantifier = Quantifier::Exists;
        condition.proposition = Proposition::Equal(failure, Comparand::Values(vec![1]));
    }

    /// Parses a `filter` and conjoins it with any earlier ones. A register or location that only
    /// filters mention is not printed in final states.
    fn parse_filter(&mut self, input: &mut Cursor) -> ParseResult<()> {
        self.lists_in_final_states = false;
        let filter = self.parse_proposition(input)?;
        self.lists_in_final_states = true;
        let earlier = std::mem::replace(&mut self.program.condition.filter, Proposition::TRUE);
        self.program.condition.filter = Proposition::All(vec![earlier, filter]);
        Ok(())
    }

    fn parse_locations(&mut self, input: &mut Cursor) -> ParseResult<()> {
        let opened = input.offset();
        input.expect("[")?;
        while !input.next_starts_with("]") && !is_end_of_threads(input) {
            self.parse_and_record_subject(input)?;
            while input.eat("*") || input.eat(";") || input.eat(",") {}
        }
        input.expect_closing_bracket("]", opened)
    }

    fn parse_proposition(&mut self, input: &mut Cursor) -> ParseResult<Proposition> {
        input.nested(|input| {
            let premise = self.parse_disjunction(input)?;
            if !input.eat("=>") {
                return Ok(premise);
            }
            Ok(Proposition::Any(vec![
                Proposition::Not(Box::new(premise)),
                self.parse_proposition(input)?,
            ]))
        })
    }

    fn parse_disjunction(&mut self, input: &mut Cursor) -> ParseResult<Proposition> {
        self.parse_operator_chain(
            input,
            ["\\/", "||"],
            Proposition::Any,
            Self::parse_conjunction,
        )
    }

    fn parse_conjunction(&mut self, input: &mut Cursor) -> ParseResult<Proposition> {
        self.parse_operator_chain(
            input,
            ["/\\", "&&"],
            Proposition::All,
            Self::parse_negation_or_atom,
        )
    }

    /// Parses one or more `part`s separated by either spelling in `operators`, and combines several
    /// with `join`.
    fn parse_operator_chain(
        &mut self,
        input: &mut Cursor,
        operators: [&str; 2],
        join: fn(Vec<Proposition>) -> Proposition,
        part: fn(&mut Self, &mut Cursor) -> ParseResult<Proposition>,
    ) -> ParseResult<Proposition> {
        let first = part(self, input)?;
        if !operators
            .iter()
            .any(|operator| input.next_starts_with(operator))
        {
            return Ok(first);
        }
        let mut parts = vec![first];
        while input.eat(operators[0]) || input.eat(operators[1]) {
            parts.push(part(self, input)?);
        }
        Ok(join(parts))
    }

    fn parse_negation_or_atom(&mut self, input: &mut Cursor) -> ParseResult<Proposition> {
        let opened = input.offset();
        if input.eat("(") {
            let inner = self.parse_proposition(input)?;
            input.expect_closing_bracket(")", opened)?;
            Ok(inner)
        } else if input.eat("~") || input.eat("!") || input.keyword("not") {
            let inner = input.nested(|input| self.parse_negation_or_atom(input))?;
            Ok(Proposition::Not(Box::new(inner)))
        } else if input.keyword("true") {
            Ok(Proposition::TRUE)
        } else if input.keyword("false") {
            Ok(Proposition::Any(Vec::new()))
        } else {
            self.parse_comparison(input)
        }
    }

    /// Fails if the right side of an ordering such as `<` is an address, as a bare location name
    /// is. Nothing defines how an address compares with a number.
    fn refuse_address_in_inequality(&self, operand: &Comparand, span: Span) -> ParseResult<()> {
        let Comparand::Values(values) = operand else {
            return Ok(());
        };
        match values
            .iter()
            .find_map(|&value| self.program.memory.name_of(value))
        {
            Some(name) => {
                let error = Diagnostic::invalid(
                    span,
                    format!("`{name}` is an address, which has no order"),
                );
                Err(error.help(format!("for its value, write `[{name}]`")))
            }
            None => Ok(()),
        }
    }

    /// Parses one comparison such as `0:r1=1`, or one predicate such as `committed(T)`.
    pub fn parse_comparison(&mut self, input: &mut Cursor) -> ParseResult<Proposition> {
        let observed = self.parse_and_record_subject(input)?;
        if self.program.condition.observed[observed].is_predicate() {
            return Ok(Proposition::Equal(observed, Comparand::Values(vec![1])));
        }
        let differs = input.eat("!=") || input.eat("<>");
        let order = OrderComparison::ALL
            .into_iter()
            .find(|order| !differs && input.next_starts_with(order.symbol()));
        if let Some(order) = order {
            input.eat(order.symbol());
        } else if !differs && !input.eat("==") {
            input.expect("=")?;
        }
        let start = input.offset();
        let operand = self.parse_comparand(input)?;
        let width = match &operand {
            Comparand::Observed(other) => self.program.condition.observed[*other].value_count(),
            Comparand::Values(values) => values.len(),
        };
        let wanted = self.program.condition.observed[observed].value_count();
        if width != wanted {
            return Err(Diagnostic::invalid(
                input.span_since(start),
                format!("expected {wanted} values, but there are {width}"),
            ));
        }
        if let Some(order) = order {
            self.refuse_address_in_inequality(&operand, input.span_since(start))?;
            if width != 1 {
                let message = "only single values have an order: name one element";
                return Err(Diagnostic::invalid(input.span_since(start), message));
            }
            return Ok(Proposition::Ordered(observed, order, operand));
        }
        let equal = Proposition::Equal(observed, operand);
        Ok(if differs {
            Proposition::Not(Box::new(equal))
        } else {
            equal
        })
    }

    /// Parses the right side of a comparison: a literal, a register or a bracketed location.
    fn parse_comparand(&mut self, input: &mut Cursor) -> ParseResult<Comparand> {
        if input.next_starts_with("[") {
            return self
                .parse_and_record_subject(input)
                .map(Comparand::Observed);
        }
        let mut ahead = *input;
        let mut literal = literal::parse_value(&mut ahead)?;
        // `0:name` is a register unless thread 0 has a label of that name.
        if let Value::NameInThread(thread, name) = literal.value
            && self.name_resolver.label(thread, name).is_none()
        {
            return self
                .parse_and_record_subject(input)
                .map(Comparand::Observed);
        }
        *input = ahead;
        let is_free = |name: &str| !self.program.memory.has_location(name);
        let truth = |name: &str| literal::truth_value(name).filter(|_| is_free(name));
        literal
            .replace_constants(&|name| self.name_resolver.constant(name).or_else(|| truth(name)));
        if let Value::Address { name, .. } = literal.value {
            let warning = unused_location_warning(&self.program.memory, name, literal.span);
            self.program.warnings.extend(warning);
        }
        let label = |thread, name: &str| self.name_resolver.label(thread, name);
        literal
            .evaluate(&mut self.program.memory, &label)
            .map(Comparand::Values)
    }

    /// Parses a register, a location or a predicate such as `committed(T)`, and records that the
    /// condition observes it.
    fn parse_and_record_subject(&mut self, input: &mut Cursor) -> ParseResult<ObservedId> {
        let start = input.offset();
        let subject = ConditionSubjectParser {
            program: self.program,
            name_resolver: self.name_resolver,
        }
        .parse(input)?;
        Ok(self.program.condition.add_observed(ObservedItem {
            name: subject.name,
            observable: subject.observable,
            value_type: subject.value_type,
            listed: self.lists_in_final_states,
            span: input.span_since(start),
        }))
    }
}

/// Parses the quantifier of a condition: `exists`, `~exists` or `forall`, or an older spelling.
fn quantifier(input: &str) -> IResult<&str, Quantifier> {
    let negation = alt((tag("~"), keyword("not")));
    alt((
        value(
            Quantifier::Exists,
            alt((keyword("exists"), keyword("final"))),
        ),
        value(Quantifier::Forall, keyword("forall")),
        value(
            Quantifier::NotExists,
            (negation, required("`exists`", keyword("exists"))),
        ),
    ))
    .parse(input)
}

/// Skips the annotations of herd's old form `final (...) with tso: ~exists;`. They do not change
/// the test's condition.
fn skip_legacy_model_verdicts(input: &mut Cursor) -> ParseResult<()> {
    while input.name_with_extra_chars("-.").is_some()
        && input.eat(":")
        && input.parse(quantifier)?.is_some()
        && input.eat(";")
    {}
    Ok(())
}
