//! The `depends` expressions of vk.xml.

use crate::Version;
use std::{fmt, str::FromStr};

/// Limits far above real use, which keep the recursion over an expression shallow.
const MAX_NESTING: usize = 32;
const MAX_TERMS: usize = 256;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Term {
    Version(Version),
    Extension(String),
    /// A feature, written as `Struct::member`.
    Feature(String),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Depends {
    Term(Term),
    And(Box<Depends>, Box<Depends>),
    Or(Box<Depends>, Box<Depends>),
}

impl Depends {
    pub fn is_met(&self, holds: &mut impl FnMut(&Term) -> bool) -> bool {
        match self {
            Self::Term(term) => holds(term),
            Self::And(left, right) => left.is_met(holds) && right.is_met(holds),
            Self::Or(left, right) => left.is_met(holds) || right.is_met(holds),
        }
    }

    /// The ways to meet the expression, up to `limit`. Each lists terms that must all hold.
    pub fn ways(&self, limit: usize) -> Vec<Vec<&Term>> {
        match self {
            Self::Term(term) => vec![vec![term]],
            Self::Or(left, right) => {
                let both = left.ways(limit).into_iter().chain(right.ways(limit));
                both.take(limit).collect()
            }
            Self::And(left, right) => {
                let (left, right) = (left.ways(limit), right.ways(limit));
                let pairs = left
                    .iter()
                    .flat_map(|a| right.iter().map(|b| [&a[..], b].concat()));
                pairs.take(limit).collect()
            }
        }
    }

    pub(crate) fn extensions(&self) -> Vec<&str> {
        match self {
            Self::Term(Term::Extension(name)) => vec![name],
            Self::Term(_) => Vec::new(),
            Self::And(left, right) | Self::Or(left, right) => {
                [left.extensions(), right.extensions()].concat()
            }
        }
    }

    /// Writes the expression with the given operators. Mixed operators always get parentheses.
    pub fn spell(&self, and: &str, or: &str) -> String {
        let (left, operator, right) = match self {
            Self::Term(Term::Version(version)) => return version.feature_name(),
            Self::Term(Term::Extension(name) | Term::Feature(name)) => return name.clone(),
            Self::And(left, right) => (left, and, right),
            Self::Or(left, right) => (left, or, right),
        };
        let operand = |side: &Self, may_chain: bool| {
            let chains = may_chain && std::mem::discriminant(side) == std::mem::discriminant(self);
            if chains || matches!(side, Self::Term(_)) {
                side.spell(and, or)
            } else {
                format!("({})", side.spell(and, or))
            }
        };
        format!("{}{operator}{}", operand(left, true), operand(right, false))
    }
}

impl fmt::Display for Depends {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.spell("+", ","))
    }
}

impl FromStr for Depends {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut parser = Parser {
            rest: text,
            terms: 0,
        };
        let depends = parser.expression(0)?;
        match parser.rest.chars().next() {
            None => Ok(depends),
            Some(')') => Err("a `)` has no `(`".into()),
            Some(other) => Err(format!("expected `+` or `,` before {other:?}")),
        }
    }
}

struct Parser<'a> {
    rest: &'a str,
    terms: usize,
}

impl Parser<'_> {
    fn eat(&mut self, symbol: char) -> bool {
        self.rest = self.rest.trim_start();
        self.rest
            .strip_prefix(symbol)
            .map(|rest| self.rest = rest)
            .is_some()
    }

    /// Parses an expression. `+` and `,` have equal precedence and bind from left to right.
    fn expression(&mut self, nesting: usize) -> Result<Depends, String> {
        let mut left = self.operand(nesting)?;
        loop {
            let join = if self.eat('+') {
                Depends::And
            } else if self.eat(',') {
                Depends::Or
            } else {
                return Ok(left);
            };
            left = join(Box::new(left), Box::new(self.operand(nesting)?));
        }
    }

    fn operand(&mut self, nesting: usize) -> Result<Depends, String> {
        if !self.eat('(') {
            return self.term().map(Depends::Term);
        }
        if nesting == MAX_NESTING {
            return Err(format!(
                "parentheses nest deeper than the limit of {MAX_NESTING}"
            ));
        }
        let inner = self.expression(nesting + 1)?;
        self.eat(')')
            .then_some(inner)
            .ok_or_else(|| "a `(` has no `)`".into())
    }

    fn term(&mut self) -> Result<Term, String> {
        let is_other = |c: char| !(c.is_ascii_alphanumeric() || c == '_' || c == ':');
        let (name, rest) = self
            .rest
            .split_at(self.rest.find(is_other).unwrap_or(self.rest.len()));
        self.rest = rest;
        self.terms += 1;
        if name.is_empty() {
            Err("a name is missing".into())
        } else if self.terms > MAX_TERMS {
            Err(format!("it has more terms than the limit of {MAX_TERMS}"))
        } else if name.contains("::") {
            Ok(Term::Feature(name.into()))
        } else if let Some(version) =
            Version::from_feature_name(name).filter(|_| !name.starts_with("VKSC"))
        {
            Ok(Term::Version(version))
        } else {
            Ok(Term::Extension(name.into()))
        }
    }
}
