//! Arithmetic in one variable, the age, as a user writes it.
//!
//! Its functions come from `libm`, and so give the same bits on every processor.

use std::{f64::consts, sync::Arc};

use crate::{
    limits,
    text::{choose, excerpt},
};

/// Cheap to clone.
#[derive(Clone, Debug)]
pub struct Expression(Arc<Parsed>);

#[derive(Debug)]
struct Parsed {
    text: String,
    root: Term,
    numbers: Vec<f64>,
}

#[derive(Clone, Debug)]
enum Term {
    Number(f64),
    Slots,
    /// The age in a unit of so many ns.
    Time(f64),
    Unary(fn(f64) -> f64, Box<Term>),
    Binary(Operator, Box<[Term; 2]>),
}

type Operator = fn(f64, f64) -> f64;

#[derive(Clone, Copy)]
enum Function {
    Unary(fn(f64) -> f64),
    Binary(Operator),
}

const MILLISECOND: f64 = 1e6;
const SECOND: f64 = 1e9;

const VARIABLES: &[(&str, Term)] = &[
    ("age", Term::Slots),
    ("ms", Term::Time(MILLISECOND)),
    ("seconds", Term::Time(SECOND)),
    ("e", Term::Number(consts::E)),
];

const FUNCTIONS: &[(&str, Function)] = &[
    ("exp", Function::Unary(libm::exp)),
    ("ln", Function::Unary(libm::log)),
    ("log", Function::Unary(libm::log)),
    ("log2", Function::Unary(libm::log2)),
    ("log10", Function::Unary(libm::log10)),
    ("sqrt", Function::Unary(f64::sqrt)),
    ("tanh", Function::Unary(libm::tanh)),
    ("abs", Function::Unary(f64::abs)),
    ("floor", Function::Unary(f64::floor)),
    ("ceil", Function::Unary(f64::ceil)),
    ("pow", Function::Binary(power)),
    ("min", Function::Binary(|a, b| pick(a < b, a, b))),
    ("max", Function::Binary(|a, b| pick(a > b, a, b))),
];

const COMPARISONS: &[(&str, Operator)] = &[
    (">=", |a, b| truth(a >= b, a, b)),
    ("<=", |a, b| truth(a <= b, a, b)),
    (">", |a, b| truth(a > b, a, b)),
    ("<", |a, b| truth(a < b, a, b)),
];
const SUMS: &[(&str, Operator)] = &[("+", |a, b| a + b), ("-", |a, b| a - b)];
const PRODUCTS: &[(&str, Operator)] = &[("*", |a, b| a * b), ("/", |a, b| a / b)];
const POWERS: &[(&str, Operator)] = &[("^", power), ("**", power)];

fn power(base: f64, exponent: f64) -> f64 {
    if exponent == 2.0 {
        base * base
    } else {
        libm::pow(base, exponent)
    }
}

/// An undefined operand leaves this and [`truth`] undefined, so that it cannot go unnoticed.
fn pick(is_first: bool, a: f64, b: f64) -> f64 {
    if is_first || a.is_nan() { a } else { b }
}

fn truth(holds: bool, a: f64, b: f64) -> f64 {
    if a.is_nan() || b.is_nan() {
        return f64::NAN;
    }
    f64::from(u8::from(holds))
}

impl Expression {
    pub fn parse(text: &str) -> Result<Self, String> {
        let text = text.trim();
        if text.len() > limits::COST_BYTES {
            return Err(format!("is over the limit of {} bytes", limits::COST_BYTES));
        }
        let mut parser = Parser {
            rest: text,
            depth: 0,
            numbers: Vec::new(),
            has_age: false,
        };
        let root = parser.comparison()?;
        if !parser.rest.is_empty() {
            return Err(parser.expected("an operator"));
        } else if !parser.has_age {
            return Err("must depend on `age`, `ms` or `seconds`, as in \"age^2\"".into());
        }
        Ok(Self(Arc::new(Parsed {
            text: text.split_whitespace().collect::<Vec<_>>().join(" "),
            root,
            numbers: parser.numbers,
        })))
    }

    pub fn text(&self) -> &str {
        &self.0.text
    }

    /// At an `age` in slots of `slot` ns.
    #[inline]
    pub fn value(&self, age: f64, slot: f64) -> f64 {
        self.0.root.value(age, slot)
    }

    /// The ages in slots that its numbers could stand for, where it is likely to have a step.
    pub fn named_ages(&self, slot: f64) -> impl Iterator<Item = f64> {
        let in_each_unit =
            move |number: &f64| [slot, MILLISECOND, SECOND].map(|unit| number * unit / slot);
        self.0.numbers.iter().flat_map(in_each_unit)
    }
}

impl PartialEq for Expression {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.text() == other.text()
    }
}

impl Term {
    fn value(&self, age: f64, slot: f64) -> f64 {
        match self {
            Self::Number(number) => *number,
            Self::Slots => age,
            Self::Time(unit) => age * slot / unit,
            Self::Unary(function, term) => function(term.value(age, slot)),
            Self::Binary(operator, terms) => {
                operator(terms[0].value(age, slot), terms[1].value(age, slot))
            }
        }
    }
}

/// Each rule is a method, from the one that binds least. `rest` never starts with a space.
struct Parser<'a> {
    rest: &'a str,
    depth: u32,
    numbers: Vec<f64>,
    has_age: bool,
}

type Parse = Result<Term, String>;

impl<'a> Parser<'a> {
    fn comparison(&mut self) -> Parse {
        let left = self.sum()?;
        let Some(operator) = self.operator(COMPARISONS) else {
            return Ok(left);
        };
        let right = self.sum()?;
        if self.operator(COMPARISONS).is_some() {
            return Err("put each comparison in brackets, as in \"(age > 5) + (age > 9)\"".into());
        }
        Ok(Term::Binary(operator, Box::new([left, right])))
    }

    fn sum(&mut self) -> Parse {
        self.chain(SUMS, Self::product)
    }

    fn product(&mut self) -> Parse {
        self.chain(PRODUCTS, Self::signed)
    }

    fn chain(&mut self, operators: &[(&str, Operator)], operand: fn(&mut Self) -> Parse) -> Parse {
        let mut left = operand(self)?;
        while let Some(operator) = self.operator(operators) {
            left = Term::Binary(operator, Box::new([left, operand(self)?]));
        }
        Ok(left)
    }

    /// Every nesting passes through here.
    fn signed(&mut self) -> Parse {
        self.depth += 1;
        if self.depth > limits::COST_DEPTH {
            return Err(format!("is nested more than {} deep", limits::COST_DEPTH));
        }
        let term = if self.take("-") {
            Term::Unary(|value| -value, Box::new(self.signed()?))
        } else {
            self.power()?
        };
        self.depth -= 1;
        Ok(term)
    }

    fn power(&mut self) -> Parse {
        let base = self.atom()?;
        Ok(match self.operator(POWERS) {
            Some(operator) => Term::Binary(operator, Box::new([base, self.signed()?])),
            None => base,
        })
    }

    fn atom(&mut self) -> Parse {
        if self.take("(") {
            let term = self.comparison()?;
            self.need(")")?;
            Ok(term)
        } else if self
            .rest
            .starts_with(|c: char| c.is_ascii_digit() || c == '.')
        {
            self.number()
        } else if self.rest.starts_with(char::is_alphabetic) {
            self.name()
        } else {
            Err(self.expected("a number, a name or `(`"))
        }
    }

    fn number(&mut self) -> Parse {
        // The longest start that is a number, so that `1e-3` is one and `1-3` is two.
        let candidates = 1..=self.length_of(|c| c.is_ascii_digit() || ".eE+-".contains(c));
        let (length, number) = (candidates.rev())
            .find_map(|length| Some((length, self.rest[..length].parse().ok()?)))
            .ok_or_else(|| self.expected("a number"))?;
        let digits = self.advance(length);
        self.numbers.push(number);
        if self.rest.starts_with(char::is_alphabetic) {
            return Err(format!(
                "a name cannot follow the number {digits}; write a product as \"{digits} * age\", \
                 and a time as \"ms > {digits}\""
            ));
        }
        Ok(Term::Number(number))
    }

    fn name(&mut self) -> Parse {
        let name = self.advance(self.length_of(|c| c.is_alphanumeric() || c == '_'));
        if !self.take("(") {
            if FUNCTIONS.iter().any(|function| function.0 == name) {
                return Err(format!("`{name}` needs brackets, as in \"{name}(age)\""));
            }
            let term = choose("name", name, VARIABLES)?;
            self.has_age |= !matches!(term, Term::Number(_));
            return Ok(term);
        }
        let function = choose("function", name, FUNCTIONS)?;
        let first = self.comparison()?;
        let term = match function {
            Function::Unary(function) => Term::Unary(function, Box::new(first)),
            Function::Binary(operator) => {
                self.need(",")?;
                Term::Binary(operator, Box::new([first, self.comparison()?]))
            }
        };
        self.need(")")?;
        Ok(term)
    }

    fn operator(&mut self, operators: &[(&str, Operator)]) -> Option<Operator> {
        let found = operators.iter().find(|(sign, _)| self.take(sign));
        found.map(|&(_, operator)| operator)
    }

    fn take(&mut self, sign: &str) -> bool {
        let is_next = self.rest.starts_with(sign);
        if is_next {
            self.advance(sign.len());
        }
        is_next
    }

    fn need(&mut self, sign: &str) -> Result<(), String> {
        if self.take(sign) {
            return Ok(());
        }
        Err(self.expected(&format!("`{sign}`")))
    }

    fn length_of(&self, belongs: impl Fn(char) -> bool) -> usize {
        self.rest.find(|c| !belongs(c)).unwrap_or(self.rest.len())
    }

    fn advance(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest.trim_start();
        taken
    }

    fn expected(&self, what: &str) -> String {
        match self.rest {
            "" => format!("expected {what} at the end"),
            rest => format!("expected {what} at `{}`", excerpt(rest)),
        }
    }
}
