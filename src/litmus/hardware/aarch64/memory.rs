//! AArch64's loads, stores, exclusives and atomics.

use super::arithmetic::flexible;
use super::registers::{View, ZERO};
use crate::base::error::Parsed;
use crate::execution::{Tag, Tags};
use crate::litmus::hardware::assembler::Assembler;
use crate::litmus::hardware::operand::Operand;
use crate::program::{Access, CompareAndSwap, Expr, FailedSwap, Joins};

/// An address, and the new value of its base register if the mode writes one back.
struct Addressed {
    address: Expr,
    write_back: Option<(View, Expr)>,
}

/// Splits off the address at the end of `operands`.
fn addressed<'o, 't>(
    asm: &mut Assembler,
    operands: &'o [Operand<'t>],
) -> Parsed<(&'o [Operand<'t>], Addressed)> {
    let (registers, inside, before, after) = match operands {
        [registers @ .., Operand::Brackets(inside)] => (registers, inside, false, None),
        [
            registers @ ..,
            Operand::Brackets(inside),
            Operand::Number(step),
        ] => (registers, inside, false, Some(*step)),
        [registers @ .., Operand::WrittenBack(inner)] => match &**inner {
            Operand::Brackets(inside) => (registers, inside, true, None),
            _ => return Err(asm.misfit()),
        },
        _ => return Err(asm.misfit()),
    };
    let base = View::of(asm, &inside[0])?;
    let mut address = if inside.len() == 1 {
        base.get()
    } else {
        base.get() + flexible(asm, &inside[1..], 64)?
    };
    if before || after.is_some() {
        address = asm.code.keep(address);
    }
    let write_back =
        (before || after.is_some()).then(|| (base, address.clone() + after.unwrap_or(0)));
    Ok((
        registers,
        Addressed {
            address,
            write_back,
        },
    ))
}

/// The bytes that a size suffix stands for; `None` leaves it to the register.
fn sized(suffix: &str) -> Option<Option<u8>> {
    [("", None), ("B", Some(1)), ("H", Some(2)), ("W", Some(4))]
        .into_iter()
        .find(|(known, _)| *known == suffix)
        .map(|size| size.1)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    Single,
    Pair,
    /// The second half is ordered after the first.
    OrderedPair,
    Exclusive,
    ExclusivePair,
}

#[rustfmt::skip]
const TRANSFERS: [(&str, Form, Option<Tag>); 25] = [
    ("LDR", Form::Single, None), ("LDUR", Form::Single, None), ("STR", Form::Single, None), ("STUR", Form::Single, None),
    ("LDAR", Form::Single, Some(Tag::Acquire)), ("STLR", Form::Single, Some(Tag::Release)),
    ("LDAPR", Form::Single, Some(Tag::AcquirePc)), ("LDAPUR", Form::Single, Some(Tag::AcquirePc)),
    ("STLUR", Form::Single, Some(Tag::Release)), ("LDTR", Form::Single, None), ("STTR", Form::Single, None),
    ("LDP", Form::Pair, None), ("STP", Form::Pair, None), ("LDNP", Form::Pair, None), ("STNP", Form::Pair, None),
    ("LDIAPP", Form::OrderedPair, Some(Tag::AcquirePc)), ("STILP", Form::OrderedPair, Some(Tag::Release)),
    ("LDXR", Form::Exclusive, None), ("LDAXR", Form::Exclusive, Some(Tag::Acquire)),
    ("STXR", Form::Exclusive, None), ("STLXR", Form::Exclusive, Some(Tag::Release)),
    ("LDXP", Form::ExclusivePair, None), ("LDAXP", Form::ExclusivePair, Some(Tag::Acquire)),
    ("STXP", Form::ExclusivePair, None), ("STLXP", Form::ExclusivePair, Some(Tag::Release)),
];

pub(super) fn lower(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> Parsed<()> {
    let transfer = TRANSFERS.iter().find_map(|&(name, form, tag)| {
        let suffix = mnemonic.strip_prefix(name)?;
        let signed = suffix
            .strip_prefix('S')
            .filter(|size| !size.is_empty() && name.starts_with("LD"));
        Some((
            form,
            tag.map_or(Tags::NONE, Tags::from),
            sized(signed.unwrap_or(suffix))?,
            signed.is_some(),
        ))
    });
    let Some((form, tags, bytes, signed)) = transfer else {
        return atomic(asm, mnemonic, operands);
    };
    let (
        registers,
        Addressed {
            address,
            write_back,
        },
    ) = addressed(asm, operands)?;
    let is_load = mnemonic.starts_with("LD");
    let is_exclusive = matches!(form, Form::Exclusive | Form::ExclusivePair);
    let mut views = registers
        .iter()
        .map(|register| View::of(asm, register))
        .collect::<Parsed<Vec<_>>>()?;
    let halves = if matches!(form, Form::Single | Form::Exclusive) {
        1
    } else {
        2
    };
    if views.len() != halves + usize::from(is_exclusive && !is_load) {
        return Err(asm.misfit());
    }
    let status = (is_exclusive && !is_load).then(|| views.remove(0));
    let access = Access::new(address, bytes.unwrap_or((views[0].bits / 8) as u8), tags);
    let half = |index: usize, is_first: bool| {
        let joins = if is_first {
            Joins::Nothing
        } else if form == Form::OrderedPair {
            Joins::After
        } else {
            Joins::Beside
        };
        access.half(index, joins).joining(joins)
    };
    if is_load {
        let values: Vec<Expr> = match is_exclusive {
            true => asm.code.load_exclusive(access.clone(), halves),
            false => (0..halves)
                .map(|index| asm.code.load(half(index, index == 0)).into())
                .collect(),
        };
        let extend = |value: Expr| {
            if signed {
                value.signed(8 * u32::from(access.length))
            } else {
                value
            }
        };
        for (view, value) in views.iter().zip(values) {
            view.set(asm, extend(value));
        }
    } else if let Some(status) = status {
        let success =
            asm.code
                .store_exclusive(access, views.iter().map(|view| view.get()).collect(), false);
        status.set(asm, success.equals_zero());
    } else {
        // An ordered pair that is pushed writes its higher half first.
        let first = usize::from(form == Form::OrderedPair && write_back.is_some());
        for index in (0..halves).map(|step| step ^ first) {
            asm.code
                .store(half(index, index == first), views[index].get())
        }
    }
    if let Some((base, value)) = write_back {
        base.set(asm, value);
    }
    Ok(())
}

const ATOMICS: [&str; 11] = [
    "CASP", "CAS", "SWP", "ADD", "CLR", "EOR", "SET", "SMAX", "SMIN", "UMAX", "UMIN",
];

fn atomic(asm: &mut Assembler, mnemonic: &str, operands: &[Operand]) -> Parsed<()> {
    let stem = mnemonic
        .strip_prefix("LD")
        .or(mnemonic.strip_prefix("ST"))
        .unwrap_or(mnemonic);
    let parsed = ATOMICS.into_iter().find_map(|operation| {
        let suffix = stem.strip_prefix(operation)?;
        let (acquire, suffix) = suffix
            .strip_prefix('A')
            .map_or((false, suffix), |rest| (true, rest));
        let (release, suffix) = suffix
            .strip_prefix('L')
            .map_or((false, suffix), |rest| (true, rest));
        Some((operation, acquire, release, sized(suffix)?))
    });
    let (operation, acquire, release, bytes) = parsed.ok_or_else(|| asm.unknown())?;
    let (
        registers,
        Addressed {
            address,
            write_back: None,
        },
    ) = addressed(asm, operands)?
    else {
        return Err(asm.misfit());
    };
    let views = registers
        .iter()
        .map(|register| View::of(asm, register))
        .collect::<Parsed<Vec<_>>>()?;
    let (results, sources) = match (operation, &views[..]) {
        ("CAS", [_, _]) | ("CASP", [_, _, _, _]) => views.split_at(views.len() / 2),
        ("CAS" | "CASP", _) => return Err(asm.misfit()),
        (_, [_]) if mnemonic.starts_with("ST") => (
            &[View {
                register: ZERO,
                bits: 64,
            }][..],
            &views[..],
        ),
        (_, [_, _]) if !mnemonic.starts_with("ST") => (&views[1..], &views[..1]),
        _ => return Err(asm.misfit()),
    };
    let length = bytes.unwrap_or((sources[0].bits / 8) as u8);
    let bits = 8 * u32::from(length);
    let write_tags = Tags::from(Tag::Release).when(release);
    // An atomic that returns no value is not an acquire, whatever its name says.
    let returns = results.iter().any(|result| result.register != ZERO);
    let read = Access::new(
        address,
        length,
        if returns {
            Tags::from(Tag::Acquire).when(acquire)
        } else {
            Tag::NoReturn.into()
        },
    );
    let old = if operation.starts_with("CAS") {
        let halves = results
            .iter()
            .zip(sources)
            .map(|(expected, new)| (expected.get().low(bits), new.get()))
            .collect();
        asm.code.compare_and_swap(CompareAndSwap {
            read,
            write_tags,
            halves,
            on_failure: FailedSwap::MayWriteBack,
        })
    } else {
        let given = sources[0].get();
        vec![
            asm.code
                .update(read, write_tags, Joins::After, |old| match operation {
                    "SWP" => given,
                    "ADD" => old + given,
                    "CLR" => old & !given,
                    "EOR" => old ^ given,
                    "SET" => old | given,
                    _ => old.extreme(
                        given,
                        bits,
                        operation.starts_with('S'),
                        operation.ends_with("MAX"),
                    ),
                }),
        ]
    };
    for (result, old) in results.iter().zip(old) {
        result.set(asm, old);
    }
    Ok(())
}
