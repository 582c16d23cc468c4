//! Parses the operands of all the assembly languages, before an instruction set gives them a
//! meaning.

use nom::Parser;
use nom::bytes::complete::tag;
use nom::character::complete::{char, digit1, one_of, satisfy};
use nom::combinator::{not, opt, recognize};
use nom::sequence::preceded;

use super::relocation::{AddressPart, Symbol, relocation};
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::limits;
use crate::base::syntax::token::integer;
use crate::base::syntax::{Cursor, IResult, required};
use crate::litmus::parts::table::{is_name_character, label_name};

#[derive(Clone, Debug)]
pub(super) enum Operand<'a> {
    /// The name of a register, label, location or option, including any leading `%`, `X%` or `W%`.
    Name(&'a str),
    /// An immediate operand, written with or without `#` or `$`.
    Number(u64),
    /// The address of a location as an immediate, as in `$x`.
    AddressOf(&'a str),
    /// A part of a location's address, such as `%lo(x)`, which the assembler replaces by a number.
    Relocation(AddressPart, Symbol<'a>),
    /// An offset in bytes from the current instruction, as in `.+8`.
    RelativeOffset(u64),
    /// Operands in square brackets, as in `[X1, #4]`.
    Brackets(Vec<Operand<'a>>),
    /// A displacement and the operands in parentheses after it, as in `4(r1)`. A missing
    /// displacement is 0.
    BaseDisplacement(Box<Operand<'a>>, Vec<Operand<'a>>),
    /// A register list in braces, as in `{R0, R1}`.
    RegisterList(Vec<Operand<'a>>),
    /// A keyword and the operand that it applies to, as in `LSL #2` or `DWORD PTR [x]`.
    WithModifier(&'a str, Box<Operand<'a>>),
    /// An operand whose `!` asks for the base register to be updated, as in `[X1, #4]!`.
    WithWriteBack(Box<Operand<'a>>),
    Sum(Box<[Operand<'a>; 2]>),
    /// An index multiplied by a constant, as in `EAX*4`.
    Scaled(Box<Operand<'a>>, u64),
}

impl<'a> Operand<'a> {
    /// Returns the operand as a location and an offset, if it has the form `x` or `x+4`.
    pub fn as_symbol(&self) -> Option<Symbol<'a>> {
        match *self {
            Operand::Name(name) => Some(Symbol { name, offset: 0 }),
            Operand::Sum(ref parts) => match **parts {
                [Operand::Name(name), Operand::Number(offset)] => Some(Symbol { name, offset }),
                _ => None,
            },
            _ => None,
        }
    }
}

/// Parses the rest of an instruction, and replaces the contents of `operands` with its operands.
pub(super) fn parse_operands<'a>(
    input: &mut Cursor<'a>,
    operands: &mut Vec<Operand<'a>>,
) -> ParseResult<()> {
    operands.clear();
    if !input.at_end() {
        parse_operand_list(input, operands)?;
    }
    if input.at_end() {
        Ok(())
    } else {
        Err(input.expected_error("`,` or the end of the instruction"))
    }
}

/// Parses one or more comma-separated operands, and appends them to `operands`.
fn parse_operand_list<'a>(
    input: &mut Cursor<'a>,
    operands: &mut Vec<Operand<'a>>,
) -> ParseResult<()> {
    loop {
        if operands.len() == limits::OPERANDS {
            return Err(Diagnostic::limit_exceeded(
                input.next_token(),
                "operands",
                limits::OPERANDS,
            ));
        }
        operands.push(input.nested(parse_sum)?);
        if !input.eat(",") {
            return Ok(());
        }
    }
}

fn parse_enclosed_operands<'a>(
    input: &mut Cursor<'a>,
    closer: &str,
) -> ParseResult<Vec<Operand<'a>>> {
    let opened = input.offset();
    input.advance(1);
    let mut inner = Vec::with_capacity(2);
    // AT&T's `(,%rax,4)` has no base register, so 0 takes its place.
    if closer == ")" && input.eat(",") {
        inner.push(Operand::Number(0));
    }
    parse_operand_list(input, &mut inner)?;
    input.expect_closing_bracket(closer, opened).map(|()| inner)
}

fn parse_sum<'a>(input: &mut Cursor<'a>) -> ParseResult<Operand<'a>> {
    let mut operand = parse_simple_operand(input)?;
    if input.eat("*") {
        operand = Operand::Scaled(Box::new(operand), input.expect_integer("a scale")?);
    }
    Ok(match input.one_of("+-!") {
        Some('+') => Operand::Sum(Box::new([operand, input.nested(parse_sum)?])),
        Some('-') => {
            let negated = input.expect_integer("a number")?.wrapping_neg();
            Operand::Sum(Box::new([operand, Operand::Number(negated)]))
        }
        Some(_) => Operand::WithWriteBack(Box::new(operand)),
        None => operand,
    })
}

/// Parses the name of a register, label, location or option. The name may start with `%`, or with
/// AArch64's `W%` or `X%`, which give a symbolic register a width.
fn operand_name(input: &str) -> IResult<&str, &str> {
    let sigil = (
        opt(satisfy(|c| matches!(c, 'W' | 'w' | 'X' | 'x'))),
        char('%'),
    );
    recognize((opt(sigil), label_name)).parse(input)
}

/// Parses a reference to the nearest numeric label backward or forward, such as `1b` or `2f`.
fn numeric_label_reference(input: &str) -> IResult<&str, &str> {
    recognize((digit1, one_of("bfBF"), not(satisfy(is_name_character)))).parse(input)
}

/// Parses `$+8` and returns the offset in bytes. In Power's assemblers, `$` means the current
/// address, as `.` does.
fn current_address_offset(input: &str) -> IResult<&str, u64> {
    preceded(tag("$+"), required("a number of bytes", integer)).parse(input)
}

fn parse_simple_operand<'a>(input: &mut Cursor<'a>) -> ParseResult<Operand<'a>> {
    if input.next_starts_with("[") {
        return parse_enclosed_operands(input, "]").map(Operand::Brackets);
    }
    if input.next_starts_with("{") {
        return parse_enclosed_operands(input, "}").map(Operand::RegisterList);
    }
    if input.next_starts_with("(") {
        return parse_optional_base_register(Operand::Number(0), input);
    }
    if let Some(offset) = input.parse(current_address_offset)? {
        return Ok(Operand::RelativeOffset(offset));
    }
    if let Some(label) = input.eat_with_parser(numeric_label_reference) {
        return Ok(Operand::Name(label));
    }
    let prefix = input.one_of("#$");
    let first = if let Some((part, symbol)) = input.eat_with_parser(relocation) {
        Operand::Relocation(part, symbol)
    } else if let Some(number) = input.integer()? {
        Operand::Number(number)
    } else if prefix.is_some() {
        return input
            .name()
            .map(Operand::AddressOf)
            .ok_or_else(|| input.expected_error("a number"));
    } else {
        let name = input.require("an operand", operand_name)?;
        if name == "." {
            return Ok(Operand::RelativeOffset(input.integer()?.unwrap_or(0)));
        }
        let starts_operand = |c: char| c.is_alphanumeric() || matches!(c, '#' | '[');
        if input.rest().starts_with(starts_operand) {
            return Ok(Operand::WithModifier(
                name,
                Box::new(input.nested(parse_simple_operand)?),
            ));
        }
        Operand::Name(name)
    };
    parse_optional_base_register(first, input)
}

/// Parses the operands in parentheses that make `operand` a displacement, as in `4(r1)`. Returns
/// `operand` unchanged if no parenthesis is next.
fn parse_optional_base_register<'a>(
    operand: Operand<'a>,
    input: &mut Cursor<'a>,
) -> ParseResult<Operand<'a>> {
    Ok(if input.next_starts_with("(") {
        Operand::BaseDisplacement(Box::new(operand), parse_enclosed_operands(input, ")")?)
    } else {
        operand
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_includes_its_sigil() {
        assert_eq!(operand_name("W%a,"), Ok((",", "W%a")));
        assert_eq!(operand_name("X1"), Ok(("", "X1")));
        assert!(operand_name("X%").is_err());
    }

    #[test]
    fn a_binary_number_is_not_a_label_reference() {
        assert_eq!(numeric_label_reference("0b"), Ok(("", "0b")));
        assert!(numeric_label_reference("0b1").is_err());
    }
}
