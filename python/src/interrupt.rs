//! Long work without the interpreter's lock, which Ctrl-C or a policy's exception can end.
//!
//! The work stays on the caller's thread, so that a policy has its thread-local state and can be
//! interrupted or debugged like any other function. Python runs its signal handlers only between
//! bytecodes, so a second thread learns of signals from the interpreter's wake-up descriptor.

use std::{
    io::Read,
    net::Shutdown,
    os::{fd::AsRawFd, unix::net::UnixStream},
    sync::{Arc, Mutex, PoisonError, atomic::Ordering::Relaxed, mpsc},
    thread::{self, JoinHandle},
    time::Duration,
};

use freshnet::{Error, internal::control::Control};
use pyo3::{
    exceptions::{PyKeyboardInterrupt, PyValueError},
    prelude::*,
};
use signal_hook::consts::{SIGINT, SIGTERM};

use crate::errors::OrRaise;

/// One call from Python, of one run or many. Clones share their state.
#[derive(Clone, Default)]
pub struct Call {
    pub control: Control,
    raised: Arc<Mutex<Option<PyErr>>>,
}

impl Call {
    /// Does `work`. An exception from a policy or a signal handler comes before its result.
    pub fn carry_out<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce() -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        let watch = SignalWatch::start(py, &self.control)?;
        let outcome = py.check_signals().map(|()| py.detach(work));
        if let Some(watch) = watch {
            watch.end(py)?;
        }
        let raised = self
            .raised
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take();
        if let Some(exception) = raised {
            return Err(exception);
        }
        py.check_signals()?;
        outcome?.or_raise()
    }

    /// Keeps a policy's exception for the caller, and gives the error that ends its run.
    pub fn fail(&self, py: Python, slot: u64, exception: PyErr) -> Error {
        if exception.is_instance_of::<PyKeyboardInterrupt>(py) {
            self.control.signal_cell().store(SIGINT as usize, Relaxed);
        }
        let error = Error::failure(format!("the policy failed in slot {slot}: {exception}"));
        let mut raised = self.raised.lock().unwrap_or_else(PoisonError::into_inner);
        raised.get_or_insert(exception);
        error
    }
}

/// For work that cannot be stopped and holds nothing: Ctrl-C leaves it to end by itself.
pub fn abandon_if_interrupted<T: Send + 'static>(
    py: Python,
    work: impl FnOnce() -> Result<T, Error> + Send + 'static,
) -> PyResult<T> {
    let (sender, outcome) = mpsc::channel();
    thread::Builder::new().spawn(move || sender.send(work()).is_ok())?;
    py.detach(move || {
        loop {
            match outcome.recv_timeout(Duration::from_millis(50)) {
                Ok(outcome) => return outcome.or_raise(),
                Err(mpsc::RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())?,
                Err(_) => return Err(Error::failure("the work's thread panicked")).or_raise(),
            }
        }
    })
}

struct SignalWatch {
    /// Python's handler writes each signal's number here.
    writer: UnixStream,
    /// Gives the numbers that it has read.
    reader: JoinHandle<Vec<u8>>,
    /// The descriptor that an event loop had set, or -1.
    former: i32,
}

impl SignalWatch {
    /// `None` on any thread but the main one, where alone Python handles signals.
    fn start(py: Python, control: &Control) -> PyResult<Option<Self>> {
        let (writer, mut numbers) = UnixStream::pair()?;
        writer.set_nonblocking(true)?;
        let stop = control.signal_cell();
        let reader = thread::Builder::new().spawn(move || {
            let (mut seen, mut number) = (Vec::new(), [0]);
            while numbers.read_exact(&mut number).is_ok() {
                if [SIGINT, SIGTERM].contains(&number[0].into()) {
                    stop.store(number[0].into(), Relaxed);
                }
                if !seen.contains(&number[0]) {
                    seen.push(number[0]);
                }
            }
            seen
        })?;
        match set_wakeup_fd(py, writer.as_raw_fd()) {
            Ok(former) => Ok(Some(Self {
                writer,
                reader,
                former,
            })),
            Err(error) if error.is_instance_of::<PyValueError>(py) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// Gives an event loop its descriptor back, with the signals that it has missed.
    fn end(self, py: Python) -> PyResult<()> {
        set_wakeup_fd(py, self.former)?;
        self.writer.shutdown(Shutdown::Write)?;
        let seen = self.reader.join().unwrap_or_default();
        if self.former >= 0 && !seen.is_empty() {
            // If it is full, the loop will wake anyway.
            let _ = py
                .import("posix")?
                .call_method1("write", (self.former, seen));
        }
        Ok(())
    }
}

/// Runs no bytecode, so that no handler can raise halfway.
fn set_wakeup_fd(py: Python, descriptor: i32) -> PyResult<i32> {
    py.import("_signal")?
        .call_method1("set_wakeup_fd", (descriptor,))?
        .extract()
}
