//! C's types, which are skipped: every value is a 64-bit word.

use crate::base::syntax::Cursor;

const WORDS: [&str; 22] = [
    "void", "char", "short", "int", "long", "signed", "unsigned", "bool", "_Bool", "const",
    "volatile", "static", "register", "_Atomic", "u8", "u16", "u32", "u64", "s8", "s16", "s32",
    "s64",
];

/// Takes one word of a type, if one is next.
fn word(input: &mut Cursor) -> bool {
    let mut ahead = *input;
    let Some(name) = ahead.name() else {
        return false;
    };
    let is_atomic_scalar = name.strip_prefix("atomic_").is_some_and(|rest| {
        WORDS.contains(&rest.trim_start_matches(['u', 'l']))
            || matches!(rest, "long" | "ulong" | "llong" | "flag")
    });
    let is_type = match name {
        "struct" => ahead.name().is_some(),
        "atomic" => ahead.eat("<") && skip(&mut ahead) && ahead.eat(">"),
        "_Atomic" if ahead.sees("(") => ahead.eat("(") && skip(&mut ahead) && ahead.eat(")"),
        _ => {
            WORDS.contains(&name)
                || is_atomic_scalar
                || (name.ends_with("_t") && starts_declarator(ahead))
        }
    };
    if is_type {
        *input = ahead;
    }
    is_type
}

/// A variable may end in `_t` too, but then no name and no end of a cast follows it.
fn starts_declarator(mut input: Cursor) -> bool {
    while input.eat("*") {}
    input.sees(")") || input.name().is_some()
}

/// Takes a type with its stars, if one is next.
pub(super) fn skip(input: &mut Cursor) -> bool {
    let found = input.nested(|input| Ok(word(input))).unwrap_or(false);
    while found && (word(input) || input.eat("*")) {}
    found
}

/// The same where a declaration must stand, so that any name before another is a type.
pub(super) fn skip_declared(input: &mut Cursor) -> bool {
    let mut ahead = *input;
    if skip(input) {
        return true;
    }
    let is_unknown_type = ahead.name().is_some() && {
        while ahead.eat("*") {}
        { ahead }.name().is_some()
    };
    if is_unknown_type {
        *input = ahead;
    }
    is_unknown_type
}

/// Takes `(type)`, if it is next.
pub(super) fn skip_cast(input: &mut Cursor) -> bool {
    let mut ahead = *input;
    let is_cast = ahead.eat("(") && skip(&mut ahead) && ahead.eat(")");
    if is_cast {
        *input = ahead;
    }
    is_cast
}
