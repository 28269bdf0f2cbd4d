//! The library's errors as the package's exceptions.

use pyo3::{import_exception, prelude::*};

import_exception!(freshnet._errors, InputError);
import_exception!(freshnet._errors, RunError);

pub trait OrRaise<T> {
    fn or_raise(self) -> PyResult<T>;
}

impl<T> OrRaise<T> for Result<T, freshnet::Error> {
    fn or_raise(self) -> PyResult<T> {
        self.map_err(|error| {
            if error.is_bad_input() {
                InputError::new_err(error.to_string())
            } else {
                RunError::new_err(error.to_string())
            }
        })
    }
}
