//! Everything tunable, in one [table](table). Limits of formats and facts of algorithms are constants instead.
//! A second table declares which [`techniques`] a proof can justify.

mod table;
mod techniques;

pub use table::Parameters;
pub use techniques::{Justification, Obstacle, Technique};

/// One row of the table. Every number in it is exact as a float.
#[derive(Clone, Copy, Debug)]
pub struct Row {
    pub name: &'static str,
    pub default: f64,
    pub min: f64,
    pub max: f64,
    pub is_integer: bool,
    /// What it trades off.
    pub help: &'static str,
    write: fn(&mut Parameters, f64),
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum BadParameter {
    #[error("expected NAME=VALUE")]
    Syntax,
    #[error("there is no parameter `{0}`; `fzn-fcsp parameters` lists them")]
    Unknown(String),
    #[error("`{name}` takes {kind} from {min} to {max}")]
    Range { name: &'static str, kind: &'static str, min: f64, max: f64 },
}

/// A value for one parameter, within its range. It is read from `NAME=VALUE`.
#[derive(Clone, Copy, Debug)]
pub struct Setting(&'static Row, f64);

impl std::str::FromStr for Setting {
    type Err = BadParameter;

    fn from_str(text: &str) -> Result<Self, BadParameter> {
        let (name, value) = text.split_once('=').ok_or(BadParameter::Syntax)?;
        let row = Parameters::ROWS.iter().find(|row| row.name == name);
        let row = row.ok_or_else(|| BadParameter::Unknown(name.into()))?;
        let &Row { name, min, max, is_integer, .. } = row;
        let fits = |value: &f64| (min..=max).contains(value) && (!is_integer || value.fract() == 0.0);
        let kind = if is_integer { "a whole number" } else { "a number" };
        let value = value.parse().ok().filter(fits).ok_or(BadParameter::Range { name, kind, min, max })?;
        Ok(Self(row, value))
    }
}

impl Parameters {
    pub fn with(mut self, settings: impl IntoIterator<Item = Setting>) -> Self {
        settings.into_iter().for_each(|Setting(row, value)| (row.write)(&mut self, value));
        self
    }

    /// Switches off every technique that a proof cannot justify.
    pub fn for_proof(&self) -> Self {
        Self { switched_off: Technique::unjustifiable().collect(), ..self.clone() }
    }

    pub fn allows(&self, technique: Technique) -> bool {
        !self.switched_off.contains(&technique)
    }
}

/// Declares [`Parameters`] with its defaults and [`Parameters::ROWS`], from rows `name: type = default, min, max;`.
macro_rules! parameters {
    ($(#[doc = $help:literal] $name:ident: $type:ty = $default:expr, $min:expr, $max:expr;)*) => {
        #[derive(Clone, Debug, PartialEq)]
        pub struct Parameters {
            $(#[doc = $help] pub $name: $type,)*
            /// Empty unless a proof is wanted.
            pub switched_off: Vec<super::Technique>,
        }

        impl Default for Parameters {
            fn default() -> Self {
                Self { $($name: $default,)* switched_off: Vec::new() }
            }
        }

        impl Parameters {
            pub const ROWS: &[super::Row] = &[$({
                let [default, min, max]: [$type; 3] = [$default, $min, $max];
                super::Row {
                    name: stringify!($name),
                    default: default as f64,
                    min: min as f64,
                    max: max as f64,
                    is_integer: 0.5 as $type == 0 as $type,
                    help: $help.trim_ascii(),
                    write: |parameters, value| parameters.$name = value as $type,
                }
            },)*];
        }
    };
}

use parameters;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_default_is_in_its_range_and_every_row_sets_a_field() {
        for row in Parameters::ROWS {
            let set =
                |value: f64| Parameters::default().with([format!("{}={value}", row.name).parse().unwrap()]);
            assert_eq!(set(row.default), Parameters::default());
            assert_ne!(set(row.min), set(row.max), "{}", row.name);
        }
    }

    #[test]
    fn a_bad_setting_is_told_what_would_do() {
        let error = |text: &str| text.parse::<Setting>().unwrap_err().to_string();
        assert_eq!(error("core_glue"), "expected NAME=VALUE");
        assert!(error("glue=3").starts_with("there is no parameter `glue`"));
        for value in ["2.5", "-1", "99", "many", "NaN"] {
            assert_eq!(error(&format!("core_glue={value}")), "`core_glue` takes a whole number from 1 to 8");
        }
    }
}
