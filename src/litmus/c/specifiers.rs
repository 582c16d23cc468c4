//! Parses the names of C's types.

use super::types::{BaseType, Type};
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::syntax::Cursor;

/// The C keywords that combine with one another to specify or qualify a type.
const TYPE_KEYWORDS: [&str; 11] = [
    "char", "short", "int", "long", "signed", "unsigned", "const", "volatile", "static",
    "register", "_Atomic",
];

/// The names that always denote a C type. Most other type names, such as `size_t`, could also name
/// a variable, and are taken for types only before a declarator.
const RESERVED_TYPE_NAMES: [&str; 11] = [
    "void", "bool", "_Bool", "u8", "u16", "u32", "u64", "s8", "s16", "s32", "s64",
];

/// The type specifiers and qualifiers at the start of a C declaration.
#[derive(Clone, Copy, Default)]
pub(super) struct Specifiers {
    /// The type that a typedef name, `struct` or `_Atomic(...)` gives, or `None` for an integer
    /// type spelt with keywords.
    named_type: Option<Type>,
    /// The width in bytes given by `char`, `short` or `long`, if one of them appears.
    width_in_bytes: Option<u8>,
    is_unsigned: bool,
    is_atomic: bool,
    pub is_static: bool,
}

impl Specifiers {
    pub fn as_type(self) -> Type {
        let integer = Type::integer(self.width_in_bytes.unwrap_or(4), !self.is_unsigned);
        let plain = self.named_type.unwrap_or(integer);
        plain.with_atomic(self.is_atomic || plain.is_atomic())
    }

    fn add_keyword(&mut self, word: &str) {
        match word {
            "char" => self.width_in_bytes = Some(1),
            "short" => self.width_in_bytes = Some(2),
            "long" => self.width_in_bytes = Some(8),
            "unsigned" => self.is_unsigned = true,
            "_Atomic" => self.is_atomic = true,
            "static" => self.is_static = true,
            _ => {}
        }
    }

    /// Parses one type specifier or qualifier, if one is next.
    fn take_specifier(&mut self, input: &mut Cursor) -> Option<()> {
        let mut ahead = *input;
        match ahead.name()? {
            "struct" => {
                self.named_type = Some(ahead.name().map(|_| Type::from_base(BaseType::Opaque))?)
            }
            "atomic" => {
                self.named_type = Some(parse_enclosed_type(&mut ahead, "<", ">")?.with_atomic(true))
            }
            "_Atomic" if ahead.next_starts_with("(") => {
                self.named_type = Some(parse_enclosed_type(&mut ahead, "(", ")")?.with_atomic(true))
            }
            word if TYPE_KEYWORDS.contains(&word) => self.add_keyword(word),
            _ if self.named_type.is_some() || self.width_in_bytes.is_some() => return None,
            name => {
                let known = type_named(name);
                let is_type = RESERVED_TYPE_NAMES.contains(&name)
                    || (known.is_some_and(Type::is_atomic) && !name.ends_with("_t"))
                    || ((known.is_some() || name.ends_with("_t"))
                        && starts_declarator(ahead, name));
                self.named_type = Some(is_type.then(|| known.unwrap_or(Type::UNKNOWN))?);
            }
        }
        *input = ahead;
        Some(())
    }

    /// Parses all the specifiers of a type, if a type is next.
    fn take(input: &mut Cursor) -> Option<Self> {
        let mut specifiers = Self::default();
        specifiers.take_specifier(input)?;
        while specifiers.take_specifier(input).is_some() {}
        Some(specifiers)
    }

    /// Parses type specifiers at a position where a declaration is allowed. In that position an
    /// unknown name that is followed by another name also counts as a type.
    pub fn take_type_in_declaration(input: &mut Cursor) -> Option<Self> {
        let mut ahead = *input;
        Self::take(input).or_else(|| {
            let name = ahead.name().filter(|&name| name != "sizeof")?;
            let mut declarator = ahead;
            while declarator.eat("*") {}
            declarator.name()?;
            *input = ahead;
            let named_type = Some(type_named(name).unwrap_or(Type::UNKNOWN));
            Some(Self {
                named_type,
                ..Self::default()
            })
        })
    }
}

/// Parses a type between `open` and `close`, as in `atomic<int>` or `_Atomic(int)`.
fn parse_enclosed_type(input: &mut Cursor, open: &str, close: &str) -> Option<Type> {
    let inner = input
        .eat(open)
        .then(|| input.nested(|input| Ok(take_type(input))))?;
    inner.ok()?.filter(|_| input.eat(close))
}

/// Returns whether the text after `name` shows that `name` is used as a type. A variable may share
/// a type's name, but is never followed by another name or by the end of a cast.
fn starts_declarator(mut input: Cursor, name: &str) -> bool {
    let is_pointer = input.next_starts_with("*");
    while input.eat("*") {}
    match name.ends_with("_t") || name.starts_with("__") {
        true => {
            input.next_starts_with(")") || input.next_starts_with(">") || input.name().is_some()
        }
        false => is_pointer && input.next_starts_with(")"),
    }
}

/// Returns the type that `name` denotes in the standard headers or the kernel's headers.
fn type_named(name: &str) -> Option<Type> {
    Some(match name {
        "void" => Type::from_base(BaseType::Void),
        "bool" | "_Bool" => Type::from_base(BaseType::Bool),
        "atomic_flag" => Type::from_base(BaseType::Bool).with_atomic(true),
        "atomic_t" | "refcount_t" | "int" | "pid_t" | "wchar_t" => Type::INT,
        "atomic64_t" | "atomic_long_t" | "long" | "llong" | "intptr_t" | "intmax_t" | "ssize_t"
        | "ptrdiff_t" => Type::LONG,
        "ulong" | "ullong" | "uintptr_t" | "uintmax_t" | "size_t" => Type::SIZE_T,
        "char" | "schar" => Type::integer(1, true),
        "uchar" | "char8_t" => Type::integer(1, false),
        "short" => Type::integer(2, true),
        "ushort" | "char16_t" => Type::integer(2, false),
        "uint" | "char32_t" => Type::integer(4, false),
        "mtx_t" | "spinlock_t" | "raw_spinlock_t" | "srcu_struct" | "pthread_mutex_t" => {
            Type::from_base(BaseType::Opaque)
        }
        _ => match name.strip_prefix("atomic_") {
            Some(plain) if !plain.starts_with("atomic_") => type_named(plain)?.with_atomic(true),
            _ => fixed_width_type(name)?,
        },
    })
}

/// Returns the integer type of a name that states a width, such as `int_least16_t` or `u32`.
fn fixed_width_type(name: &str) -> Option<Type> {
    let stem = name
        .strip_suffix("_t")
        .unwrap_or(name)
        .trim_start_matches("__");
    let (family, bits) = stem.split_at(stem.find(|c: char| c.is_ascii_digit())?);
    let bytes = match (bits, family.ends_with("_fast")) {
        ("8", _) => 1,
        ("16", false) => 2,
        ("32", false) => 4,
        ("16" | "32" | "64", _) => 8,
        _ => return None,
    };
    match family.trim_end_matches("_least").trim_end_matches("_fast") {
        "int" | "s" => Some(Type::integer(bytes, true)),
        "uint" | "u" => Some(Type::integer(bytes, false)),
        _ => None,
    }
}

/// Parses the `*`s of a declarator with their qualifiers, and returns `ty` with a pointer level
/// added for each.
pub(super) fn take_pointer_levels(input: &mut Cursor, mut ty: Type) -> Type {
    while input.eat("*") {
        ty = ty.pointer_to();
        loop {
            let mut ahead = *input;
            match ahead.name() {
                Some("_Atomic") => ty = ty.with_atomic(true),
                Some("const" | "volatile") => {}
                Some("restrict" | "__restrict") if { ahead }.name().is_some() => {}
                _ => break,
            }
            *input = ahead;
        }
    }
    ty
}

/// Parses a type together with its `*`s, if a type is next.
pub(super) fn take_type(input: &mut Cursor) -> Option<Type> {
    let specifiers = Specifiers::take(input)?;
    Some(take_pointer_levels(input, specifiers.as_type()))
}

/// Parses a type together with its `*`s where a declaration is allowed, so that an unknown name
/// before another name counts as a type.
pub(super) fn take_in_declaration(input: &mut Cursor) -> Option<Type> {
    let specifiers = Specifiers::take_type_in_declaration(input)?;
    Some(take_pointer_levels(input, specifiers.as_type()))
}

/// Parses a cast prefix `(type)`, if one is next.
pub(super) fn take_cast(input: &mut Cursor) -> Option<Type> {
    let mut ahead = *input;
    let found = ahead.eat("(").then(|| take_type(&mut ahead))??;
    ahead.eat(")").then(|| *input = ahead)?;
    Some(found)
}

/// Fails if `input` mentions a floating-point or 128-bit type, which no register can hold.
pub(super) fn refuse_unsupported_number_types(mut input: Cursor) -> ParseResult<()> {
    while !input.at_end() {
        let token = input.next_token();
        let word = &input.rest()[..token.range().len()];
        if let Some(family) = unsupported_numeric_type_kind(word) {
            let message = format!("{family} types are not supported: `{word}`");
            return Err(Diagnostic::unsupported(token, message));
        }
        input.advance(word.len());
    }
    Ok(())
}

fn unsupported_numeric_type_kind(word: &str) -> Option<&'static str> {
    let stem = word.trim_start_matches("atomic_").trim_end_matches("_t");
    let has_width = ["_Float", "_Decimal", "__float", "__fp", "__bf"]
        .iter()
        .filter_map(|family| stem.strip_prefix(family))
        .any(|width| width.starts_with(|c: char| c.is_ascii_digit()));
    match stem.trim_start_matches('_') {
        "int128" | "uint128" | "u128" | "s128" => Some("128-bit"),
        "float16" | "float32" | "float64" if word.ends_with("_t") => Some("floating-point"),
        _ if has_width || matches!(stem, "float" | "double" | "_Complex") => Some("floating-point"),
        _ => None,
    }
}
