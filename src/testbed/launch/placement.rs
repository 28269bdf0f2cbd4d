//! Which CPU a testbed runs on.
//!
//! Only one of its processes works at a time, and waking an idle core costs far more than
//! switching on a busy one. So they all do best on a single CPU.

use std::str::FromStr;

use crate::{
    error::{Context, Error, Result},
    platform::{self, CpuClaim},
    text::{excerpt, fold},
};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Cpu {
    /// One that no other run has claimed.
    #[default]
    Auto,
    /// Wherever the kernel likes.
    Any,
    Number(usize),
}

impl FromStr for Cpu {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match fold(text).as_str() {
            "auto" => Ok(Self::Auto),
            "any" => Ok(Self::Any),
            number => number
                .parse()
                .map(Self::Number)
                .map_err(|_| format!("`{}` is not auto, any or a CPU's number", excerpt(text))),
        }
    }
}

/// Holds this thread, and the processes that it starts, on one CPU until it is dropped.
pub struct Placement {
    cpu: Option<usize>,
    allowed: Vec<usize>,
    /// Whether the user left the choice to us.
    automatic: bool,
    _claim: Option<CpuClaim>,
}

impl Placement {
    pub fn choose(wish: Cpu) -> Result<Self> {
        let allowed = platform::allowed_cpus();
        let (cpu, claim) = match wish {
            Cpu::Any => (None, None),
            // The first CPU tends to take the interrupts, so the search starts from the last.
            Cpu::Auto => allowed
                .iter()
                .rev()
                .find_map(|&cpu| Some((cpu, CpuClaim::try_new(cpu)?)))
                .unzip(),
            Cpu::Number(cpu) if allowed.contains(&cpu) => (Some(cpu), CpuClaim::try_new(cpu)),
            Cpu::Number(cpu) => {
                return Err(Error::input(format!(
                    "--cpu {cpu}: this process may be placed on {allowed:?}"
                )));
            }
        };
        if let Some(cpu) = cpu {
            platform::run_on(&[cpu]).or_fail(format!("cannot move to CPU {cpu}"))?;
        }
        Ok(Self {
            cpu,
            allowed,
            automatic: wish == Cpu::Auto,
            _claim: claim,
        })
    }

    pub fn cpu(&self) -> Option<usize> {
        self.cpu
    }

    /// The CPUs that no run has claimed, if this one may borrow them.
    pub fn spare_cpus(&self) -> Vec<usize> {
        let mut spare = Vec::new();
        if self.automatic && self.cpu.is_some() {
            spare.extend(self.allowed.iter().filter(|&&cpu| !CpuClaim::is_held(cpu)));
        }
        spare
    }

    /// Runs `work` on the other CPUs. Threads and processes that it starts stay there.
    pub fn aside<T>(&self, work: impl FnOnce() -> T) -> T {
        let others: Vec<usize> = self
            .allowed
            .iter()
            .copied()
            .filter(|&cpu| Some(cpu) != self.cpu)
            .collect();
        let moved = self.cpu.is_some() && platform::run_on(&others).is_ok();
        let result = work();
        if moved {
            let _ = platform::run_on(self.cpu.as_slice());
        }
        result
    }
}

impl Drop for Placement {
    fn drop(&mut self) {
        if self.cpu.is_some() {
            let _ = platform::run_on(&self.allowed);
        }
    }
}
